import { expect } from 'chai';
import fc from 'fast-check';
import sinon from 'sinon';
import { Gate } from '../../../src/hedera/mirror/pool/gate.js';

describe('Gate', () => {
  let clock;
  let started;
  beforeEach(() => {
    clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
    started = [];
  });
  afterEach(() => clock.restore());

  const enter = (gate, name, urgent = false) => gate.enter(() => started.push(name), urgent);

  it('never starts more than the rate in any one second, and starts all that it queued', () => {
    const arrivals = fc.array(fc.record({ afterMs: fc.nat(1200), count: fc.nat(80), urgent: fc.boolean() }));
    const property = fc.property(fc.integer({ min: 1, max: 120 }), arrivals, (rate, bursts) => {
      const gate = new Gate({ connections: 10_000, rate, maxWaitMs: 5000 });
      const times = [];
      let accepted = 0;
      for (const { afterMs, count, urgent } of bursts) {
        clock.tick(afterMs);
        for (let i = 0; i < count; i++) accepted += Number(gate.enter(() => times.push(clock.now), urgent));
      }
      clock.runAll();
      expect(times).to.have.length(accepted);
      expect(times.filter((time, index) => time - times[index - rate] < 1000)).to.eql([]);
    });
    fc.assert(property, { seed: 1, numRuns: 50 });
  });

  it('uses nine tenths of the rate under steady demand', () => {
    const gate = new Gate({ connections: 10_000, rate: 50, maxWaitMs: 60_000 });
    for (let i = 0; i < 1000; i++) enter(gate, i);
    clock.tick(10_000);
    expect(started.length).to.be.within(450, 500);
  });

  it('lets an urgent request pass those that wait for the rate', () => {
    const gate = new Gate({ connections: 100, rate: 1, maxWaitMs: 5000 });
    for (const name of ['a', 'b', 'c']) enter(gate, name);
    enter(gate, 'urgent', true);
    clock.runAll();
    expect(started).to.eql(['a', 'urgent', 'b', 'c']);
  });

  it('keeps connections back for urgent requests', () => {
    const gate = new Gate({ connections: 8, maxWaitMs: 5000 });
    for (let i = 1; i <= 8; i++) enter(gate, i);
    enter(gate, 'first', true);
    enter(gate, 'second', true);
    expect(started).to.eql([1, 2, 3, 4, 5, 6, 7, 'first']);
    for (let i = 0; i < 3; i++) gate.leave();
    expect(started.slice(8)).to.eql(['second', 8]);
  });

  it('refuses what could not start in time, but not an urgent request', () => {
    const gate = new Gate({ connections: 100, rate: 1, maxWaitMs: 2000 });
    expect([1, 2, 3, 4].map((name) => enter(gate, name))).to.eql([true, true, true, false]);
    expect(enter(gate, 'urgent', true)).to.equal(true);
  });

  it('bounds the queue for connections', () => {
    const gate = new Gate({ connections: 1, maxWaitMs: 2000 });
    expect(Array.from({ length: 5000 }, () => enter(gate, 'x')).filter(Boolean)).to.have.length(1 + 4096);
  });

  it('spends nothing on a request that was withdrawn', () => {
    const gate = new Gate({ connections: 100, rate: 1, maxWaitMs: 5000 });
    const gone = () => started.push('gone');
    enter(gate, 'a');
    gate.enter(gone, false);
    enter(gate, 'b');
    gate.withdraw(gone);
    clock.tick(1000);
    expect(started).to.eql(['a', 'b']);
  });
});
