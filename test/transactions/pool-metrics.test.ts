import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRelay } from '../support/relay.js';
import { until } from '../support/until.js';
import { GAS_PRICE, sign } from '../support/wallet.js';

describe("the pool's metrics", () => {
  const own = cleanup();
  let devnet, relay;

  async function start(settings = {}) {
    devnet = own(await startDevnet());
    relay = own(await startRelay(devnet, settings));
  }
  const send = (fields = {}) =>
    relay.send('eth_sendRawTransaction', sign(devnet.accounts[1], { to: devnet.accounts[0].address, ...fields }).raw);
  const oldest = () => relay.metric('rpc_relay_oldest_queued_transaction_seconds');
  const expectDropped = (expected) =>
    until(async () => {
      const lines = (await relay.http('/metrics')).text.matchAll(/dropped_total\{reason="(\w+)"\} ([1-9]\d*)/g);
      return expect(Object.fromEntries([...lines].map(([, reason, count]) => [reason, Number(count)]))).to.eql(
        expected,
      );
    });

  it("tell a sender's invalid transaction from a refusal by the network and from the operator's fault", async () => {
    await start();
    for (const precheck of ['WRONG_CHAIN_ID', 'NOT_SUPPORTED', 'INSUFFICIENT_PAYER_BALANCE']) {
      devnet.controls.nodes[0].inject({ precheck });
      expect(await send()).to.have.property('error');
    }
    await expectDropped({ invalid: 1, network: 1, unavailable: 1 });
    expect(await send()).to.have.property('result');
    expect(await relay.metric('rpc_relay_transaction_seconds_count')).to.equal(1);
  });

  it('count no waiting time behind a missing nonce, and count replacements and gaps apart', async () => {
    await start({ USE_ASYNC_TX_PROCESSING: true });
    await send({ nonce: 3 });
    await send({ nonce: 3, price: 2n * GAS_PRICE });
    devnet.controls.advanceClock(2000);
    expect(await oldest()).to.equal(0);
    devnet.controls.advanceClock(20_000);
    await expectDropped({ replaced: 1, nonce_gap: 1 });
  });

  it('show the age of a transaction that no node takes, until it expires', async () => {
    await start({ USE_ASYNC_TX_PROCESSING: true });
    await devnet.controls.nodes[0].stop();
    await send();
    devnet.controls.advanceClock(90_000);
    expect(await oldest()).to.be.within(90, 150);
    devnet.controls.advanceClock(600_000);
    await expectDropped({ expired: 1 });
    expect(await oldest()).to.equal(0);
  });
});
