import { expect } from 'chai';
import { openLive, view } from '../dev/fork/live.js';
import { facade } from '../devnet/tokens/abi.js';
import { hex, simulateCalls, word } from '../simulate/lab.js';
import { cleanup } from '../support/cleanup.js';

describe('simulation on a fork', function () {
  this.timeout(120_000);
  const own = cleanup(after);
  let live, node;

  before(async () => {
    live = own(await openLive());
    node = own(await live.fork());
  });
  afterEach(() => live.devnet.controls.mirror.clearFaults());

  const balanceOf = (token, holder) => ({ to: token, data: facade.encodeFunctionData('balanceOf', [holder]) });

  it('reports a failure of the remote mirror, and works once the mirror is back', async () => {
    const calls = [balanceOf(live.coin, live.pair)];
    live.devnet.controls.mirror.inject({ status: 500, path: /\/state\?/, count: Infinity });
    expect(await node.error('eth_simulateV1', { blockStateCalls: [{ calls }] })).to.include({ code: -32002 });
    live.devnet.controls.mirror.clearFaults();
    expect((await simulateCalls(node, calls))[0].returnData).to.equal(word(50_000));
  });

  it('predicts a swap from remote state, local edits and an impersonated transaction', async () => {
    const from = live.trader.address;
    await node.call('anvil_impersonateAccount', from);
    await node.call('anvil_setBalance', from, hex(10n ** 20n));
    const swap = { ...live.swap(live.gold, 50), from, gas: hex(3_000_000) };
    await node.transact(swap);

    const [simulated, gold, coin] = await simulateCalls(node, [
      swap,
      balanceOf(live.gold, from),
      balanceOf(live.coin, from),
    ]);
    const { status, gasUsed, logs } = await node.transact(swap);
    expect(status).to.equal('0x1');
    expect(simulated).to.include({ status, gasUsed });
    const contents = ({ address, topics, data }) => ({ address, topics, data });
    expect(simulated.logs.map(contents)).to.eql(logs.map(contents));
    expect(gold.returnData).to.equal(word(100));
    expect(coin.returnData).to.equal(word(await view(node, live.coin, 'balanceOf', [from])));
  });

  it("refuses a block before the fork's", async () => {
    const { message } = await node.error('debug_traceCall', balanceOf(live.gold, live.pair), '0x1');
    expect(message).to.match(/^cannot simulate at block 1: the node has state only from block \d+$/);
  });
});
