import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect } from 'chai';
import { Gate } from '../../src/chain/gate.js';

describe('Gate', () => {
  it('runs a few at a time and in order, survives failures, and refuses past its queue', async () => {
    const gate = new Gate(2, 'searches');
    const started = [];
    let [running, most] = [0, 0];
    const work = async (index) => {
      started.push(index);
      most = Math.max(most, ++running);
      await nextTurn();
      running--;
      if (index % 2 === 1) throw new Error('odd');
    };
    const outcomes = await Promise.allSettled(Array.from({ length: 503 }, (_, index) => gate.pass(() => work(index))));
    expect(most).to.equal(2);
    expect(started).to.deep.equal([...Array(502).keys()]);
    expect(outcomes.at(-1).reason).to.include({
      code: -32002,
      message: 'relay unavailable: more than 500 searches are waiting',
    });
    expect(await gate.pass(async () => 'free again')).to.equal('free again');
  });
});
