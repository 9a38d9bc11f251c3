import { expect } from 'chai';
import { hex, startNode } from '../dev/node.js';
import { Timer, timerAbi } from '../devnet/schedules/abi.js';

const HOUR = 3600;
const YEAR = 365 * 24 * HOUR;

describe('a call that schedules itself for ever', () => {
  let node;
  before(async () => (node = await startNode()));
  after(() => node.close());

  it('runs 1,000 times after a long jump of the clock, and then goes on from the new time', async function () {
    this.timeout(120_000);
    const { contractAddress: to } = await node.transact({ data: Timer.bytecode });
    await node.call('anvil_setBalance', to, hex(10n ** 27n));
    await node.transact({ to, data: timerAbi.encodeFunctionData('repeat', [HOUR, 10 ** 9]) });
    const start = await node.head();
    const secondsAfter = async (blocks) =>
      (await node.call('eth_getBlockByNumber', hex(Number(start.number) + blocks), false)).timestamp - start.timestamp;

    await node.call('evm_increaseTime', 100 * YEAR);
    expect((await node.head()).number - start.number).to.equal(1001);
    expect(await secondsAfter(1000)).to.equal(1000 * HOUR);
    const late = await secondsAfter(1001);
    expect(late).to.be.at.least(100 * YEAR);
    await node.call('evm_increaseTime', HOUR);
    expect(await secondsAfter(1002)).to.equal(late + HOUR);
  });
});
