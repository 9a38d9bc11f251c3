import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRelay } from '../support/relay.js';
import { sign } from '../support/wallet.js';

describe('a send while the mirror hangs', () => {
  const own = cleanup();

  it("is refused before a client gives up, whatever the mirror's timeout", async () => {
    const devnet = own(await startDevnet());
    const relay = own(await startRelay(devnet, { MIRROR_NODE_TIMEOUT: 600_000 }));
    const [sender, { address: to }] = devnet.accounts;
    devnet.controls.mirror.inject({ fail: 'hang', path: sender.address, count: Infinity });
    expect(await relay.error('eth_sendRawTransaction', sign(sender, { to }).raw)).to.eql({
      code: -32002,
      message: 'mirror node unavailable: it gave no answer within 8000 ms',
    });
  });
});
