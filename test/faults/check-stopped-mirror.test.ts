import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { runCheck } from '../cli/checks/run-check.js';
import { alteringMirror } from '../methods/altering-mirror.js';
import { cleanup } from '../support/cleanup.js';

const TESTNET = 296;
const HOUR_SECONDS = 3600;

describe('check of a mirror whose newest block is an hour old', () => {
  const own = cleanup();

  async function checkLagging({ chainId, isImporting }) {
    const devnet = own(await startDevnet({ chainId }));
    if (!isImporting) devnet.controls.mirror.setLag(HOUR_SECONDS * 1000);
    const mirror = own(await alteringMirror(devnet.mirrorUrl));
    const { fees } = await (await fetch(`${devnet.mirrorUrl}/api/v1/network/fees`)).json();
    mirror.alter = ({ path, json }) => {
      // The altered timestamps are older than the devnet, which has no prices for them.
      if (path.startsWith('network/fees')) return { status: 200, json: { fees, timestamp: '1.000000000' } };
      for (const { timestamp } of json.blocks ?? []) {
        timestamp.from = timestamp.to = `${parseInt(timestamp.to) - HOUR_SECONDS}.000000000`;
      }
    };
    const { exitCode, about } = await runCheck(devnet, { MIRROR_NODE_URL: mirror.url });
    return `exit ${exitCode}, ${about('mirror').join().replace(`${mirror.url} `, '')}`;
  }

  it('fails one that has stopped on a public network, and only warns of the others', async () => {
    const [stopped, catchingUp, onPrivateNetwork] = await Promise.all([
      checkLagging({ chainId: TESTNET, isImporting: false }),
      checkLagging({ chainId: TESTNET, isImporting: true }),
      checkLagging({ isImporting: false }),
    ]);
    expect(stopped)
      .to.match(/^exit 1, failed: has stopped importing at block \d+, 36\d\d s behind this machine's clock/)
      .and.include('Block streams need mirror 0.164 or later');
    expect(catchingUp).to.match(/^exit 0, warning: is at block \d+, 36\d\d s behind/);
    expect(onPrivateNetwork).to.match(/^exit 0, warning: is at block \d+, 36\d\d s behind/);
  });
});
