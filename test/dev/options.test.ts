import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect } from 'chai';
import { Wallet } from 'ethers';
import { startDevnet } from '../../src/index.js';
import { cleanup } from '../support/cleanup.js';
import { GAS_PRICE } from '../support/wallet.js';
import { startNode, WHALE } from './node.js';

describe("a local network's release and ports", () => {
  const own = cleanup();
  const messageOf = (starting) => starting.then(own, (error) => error.message);

  it('is 0.77 unless the hardfork is cancun', async () => {
    for (const start of [startNode, startDevnet]) {
      const releaseWith = async (options) => {
        const { mirrorUrl } = own(await start(options));
        return (await (await fetch(`${mirrorUrl}/api/v1/blocks/0`)).json()).hapi_version;
      };
      expect(await releaseWith({})).to.equal('0.77.0');
      expect(await releaseWith({ hardfork: 'cancun' })).to.equal('0.76.1');
      expect(await messageOf(start({ hardfork: 'osaka' }))).to.equal('hardfork must be cancun or prague');
      expect(await messageOf(start({ hardfork: 'cancun', pectra: true }))).to.equal(
        'pectra needs the prague hardfork, so it cannot be combined with cancun',
      );
    }
  });

  it('takes type 4 transactions only with pectra', async () => {
    const [plain, pectra] = [own(await startNode()), own(await startNode({ pectra: true }))];
    const wallet = new Wallet(plain.accounts[0].privateKey);
    const authorization = await wallet.authorize({ address: WHALE, nonce: 1, chainId: 298 });
    const fields = { type: 4, chainId: 298, to: plain.bob, gasLimit: 100_000, maxFeePerGas: GAS_PRICE };
    const raw = await wallet.signTransaction({ ...fields, authorizationList: [authorization] });
    expect((await plain.error('eth_sendRawTransaction', raw)).message).to.equal('transaction type not supported');
    expect(await pectra.call('eth_sendRawTransactionSync', raw)).to.include({ status: '0x1', type: '0x4' });
  });

  it('listens on the ports of the settings, and fails if one is in use', async () => {
    const servers = [createServer().listen(0, '127.0.0.1'), createServer().listen(0, '127.0.0.1')];
    await Promise.all(servers.map((server) => once(server, 'listening')));
    const [consensus, mirror] = servers.map((server) => server.address().port);
    await Promise.all(servers.map((server) => once(server.close(), 'close')));

    const settings = { DEVNET_CONSENSUS_PORT: consensus, DEVNET_MIRROR_PORT: String(mirror) };
    expect(own(await startNode({ settings }))).to.deep.include({
      network: { [`127.0.0.1:${consensus}`]: '0.0.3' },
      mirrorUrl: `http://127.0.0.1:${mirror}`,
    });
    expect(await messageOf(startNode({ settings: { DEVNET_MIRROR_PORT: mirror } }))).to.equal(
      `DEVNET_MIRROR_PORT: cannot listen on 127.0.0.1:${mirror} (it is in use)`,
    );
    expect(await messageOf(startNode({ settings: { DEVNET_MIRROR_PORT: 'http' } }))).to.match(/^DEVNET_MIRROR_PORT /);
  });
});
