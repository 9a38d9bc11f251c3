import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { Gate } from '../../src/chain/gate.js';

describe('Gate', () => {
  const [busy, other] = [{ ip: '192.0.2.1' }, { ip: '192.0.2.2' }];

  it('runs a few at a time and in order, survives failures, and refuses past its queue', async () => {
    const gate = new Gate(2, 'searches', 60_000);
    const started = [];
    let [running, most] = [0, 0];
    const work = async (index) => {
      started.push(index);
      most = Math.max(most, ++running);
      await nextTurn();
      running--;
      if (index % 2 === 1) throw new Error('odd');
    };
    const outcomes = await Promise.allSettled(
      Array.from({ length: 503 }, (_, index) => gate.pass(busy, () => work(index))),
    );
    expect(most).to.equal(2);
    expect(started).to.deep.equal([...Array(502).keys()]);
    expect(outcomes.at(-1).reason).to.include({
      code: -32002,
      message: 'relay unavailable: more than 500 searches are waiting',
    });
    expect(await gate.pass(busy, async () => 'free again')).to.equal('free again');
  });

  it('gives another caller a turn, though one has filled the queue', async () => {
    const gate = new Gate(1, 'searches', 60_000);
    const started = [];
    const pass = (caller) => gate.pass(caller, async () => started.push(caller));
    await Promise.all([...Array(501).fill(busy), other].map(pass));
    expect(started.indexOf(other)).to.equal(2);
  });

  it('does not start work whose call has run out of time', async () => {
    const gate = new Gate(1, 'searches', 200);
    const [, late] = await Promise.allSettled([gate.pass(busy, () => sleep(250)), gate.pass(other, async () => 'ran')]);
    expect(late.reason).to.include({
      code: -32002,
      message: 'relay unavailable: other searches took more than 200 ms',
    });
    expect(await gate.pass(other, async () => 'ran')).to.equal('ran');
  });
});
