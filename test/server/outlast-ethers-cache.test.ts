import { expect } from 'chai';
import { JsonRpcProvider, Wallet, WebSocketProvider } from 'ethers';
import { startDevnet } from '../../src/devnet/devnet.js';
import { outlastEthersCache } from '../../src/server/calls/outlast-ethers-cache.js';
import { cleanup } from '../support/cleanup.js';
import { startRelay } from '../support/relay.js';

describe("a send outlasts ethers' cache of the nonce", () => {
  const own = cleanup(after);
  let devnet, relay;

  before(async () => {
    devnet = own(await startDevnet());
    relay = own(await startRelay(devnet));
  });

  it('but not where it waits for the consensus of a public network', () => {
    const body = '{"method":"eth_sendRawTransaction","params":[]}';
    const waits = (CHAIN_ID, USE_ASYNC_TX_PROCESSING) =>
      !!outlastEthersCache(body, { CHAIN_ID, USE_ASYNC_TX_PROCESSING });
    expect([waits(295, false), waits(295, true), waits(298, false)]).to.eql([false, true, true]);
  });

  for (const [name, connect] of Object.entries({
    'in a batch': (url) => new JsonRpcProvider(url),
    // As it is whenever ethers has a recent block number.
    alone: (url) => new JsonRpcProvider(url, undefined, { batchMaxCount: 1 }),
    'over WebSocket': (url) => new WebSocketProvider(url.replace('http', 'ws')),
  })) {
    it(name, async () => {
      const provider = connect(relay.url);
      own({ close: () => provider.destroy() });
      const wallet = new Wallet(devnet.controls.chain.createAccount().privateKey, provider);
      for (const nonce of [0, 1, 2]) expect((await wallet.sendTransaction({ to: wallet })).nonce).to.equal(nonce);
    });
  }
});
