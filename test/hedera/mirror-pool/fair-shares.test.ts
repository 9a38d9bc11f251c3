import { expect } from 'chai';
import fc from 'fast-check';
import sinon from 'sinon';
import { Gate } from '../../../src/hedera/mirror/pool/gate.js';

describe('Gate, shared between callers', () => {
  let clock;
  let started;
  beforeEach(() => {
    clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
    started = [];
  });
  afterEach(() => clock.restore());

  const caller = (name, weight = 1) => ({ name, weight, queuedRequests: 0 });
  const callOf = (share) => ({ share, rankMs: performance.now(), admission: {}, mirror: { requests: 0 } });
  const count = (name) => started.filter((other) => other === name).length;

  /** Makes one request of a call, as a mirror's endpoint does. */
  function request(gate, call, { name = call.share.name, urgent = false, expected = 1, onStart = () => {} } = {}) {
    const accepted = gate.enter(() => (started.push(name), onStart()), urgent, call, expected);
    if (accepted) {
      call.admission.granted = true;
      call.mirror.requests++;
    }
    return accepted;
  }
  const flood = (gate, share, size, options?) =>
    Array.from({ length: size }, () => request(gate, callOf(share), options));
  const rated = (limits?) => new Gate({ connections: 100_000, rate: 50, maxWaitMs: 600_000, ...limits });

  it('gives a caller who is alone the whole rate', () => {
    flood(rated(), caller('alone'), 1000);
    clock.tick(10_000);
    expect(started.length).to.be.within(450, 500);
  });

  it('divides the rate between waiting callers by their weights', () => {
    const weights = fc.array(fc.constantFrom(1, 4, 8, 16), { minLength: 2, maxLength: 6 });
    const property = fc.property(weights, (weights) => {
      const gate = rated();
      flood(gate, caller('burst'), 5);
      started = [];
      weights.forEach((weight, index) => flood(gate, caller(index, weight), 300));
      clock.tick(6000);
      const total = weights.reduce((sum, weight) => sum + weight);
      weights.forEach((weight, index) => expect(count(index)).to.be.closeTo((started.length * weight) / total, 4));
      clock.reset();
    });
    fc.assert(property, { seed: 1, numRuns: 25 });
  });

  it("serves a newcomer within two turns, however long another caller's backlog is", () => {
    const gate = rated();
    flood(gate, caller('stranger'), 400);
    const partner = caller('partner');
    for (let read = 1; read <= 20; read++) {
      clock.tick(100 + read);
      request(gate, callOf(partner));
      clock.tick(45);
      expect(count('partner')).to.equal(read);
    }
  });

  it('does not starve a steady caller when new callers keep arriving', () => {
    const gate = rated();
    flood(gate, caller('steady', 16), 400);
    for (let step = 0; step < 200; step++) {
      request(gate, callOf(caller('one request')));
      clock.tick(20);
    }
    expect(count('steady')).to.be.above(40);
  });

  it("finishes a call that has started before the same caller's newer calls", () => {
    const gate = rated({ rate: 1 });
    const share = caller('indexer');
    const first = callOf(share);
    request(gate, first, { name: 'first' });
    clock.tick(1);
    flood(gate, share, 2, { name: 'newer' });
    request(gate, first, { name: 'first' });
    clock.runAll();
    expect(started).to.eql(['first', 'first', 'newer', 'newer']);
  });

  it("lets a caller's newer calls pass its own long search", () => {
    const gate = rated();
    const share = caller('indexer');
    const search = callOf(share);
    const nextPage = () => request(gate, search, { name: 'page', onStart: () => setTimeout(nextPage) });
    for (let parallel = 0; parallel < 8; parallel++) nextPage();
    clock.tick(3000);
    request(gate, callOf(share), { name: 'balance' });
    clock.tick(250);
    expect(count('balance')).to.equal(1);
  });

  it('refuses a new call that would not finish in time, but not a started call or another caller', () => {
    const gate = rated({ maxReadWaitMs: 10_000 });
    const stranger = caller('stranger');
    const running = callOf(stranger);
    request(gate, running);
    const accepted = flood(gate, stranger, 400, { expected: 4 }).filter(Boolean);
    expect(accepted.length).to.be.within(110, 120);
    expect(gate.backlogMs(false, stranger)).to.be.closeTo(10_000, 100);
    expect(request(gate, running), 'a started call').to.equal(true);
    expect(request(gate, callOf(caller('partner')), { expected: 4 }), 'another caller').to.equal(true);
  });

  it('gives transactions at most half of the rate while reads are waiting, and all of it otherwise', () => {
    const gate = rated();
    flood(gate, caller('burst'), 5);
    flood(gate, caller('send'), 400, { urgent: true });
    flood(gate, caller('read'), 50);
    clock.tick(2000);
    expect(count('send')).to.be.closeTo(count('read'), 1);
    clock.tick(4000);
    expect(count('read')).to.equal(50);
    expect(count('send')).to.be.closeTo(6 * 46 - 50, 1);
  });

  it("keeps one sender's flood of prechecks from delaying another sender, or the relay's own requests", () => {
    const gate = rated();
    flood(gate, caller('stranger'), 300, { urgent: true });
    request(gate, callOf(caller('sender')), { urgent: true });
    gate.enter(() => started.push('settlement'), true);
    clock.tick(70);
    expect(started.slice(5)).to.include.members(['sender', 'settlement']);
  });

  it("keeps connections back from a caller whose responses are slow, and uses them for others'", () => {
    const gate = new Gate({ connections: 16, maxWaitMs: 5000 });
    const stranger = caller('stranger');
    flood(gate, stranger, 50);
    flood(gate, caller('partner'), 1);
    expect({ stranger: count('stranger'), partner: count('partner') }).to.eql({ stranger: 12, partner: 1 });
    gate.leave(callOf(stranger));
    expect({ started: count('stranger'), queued: stranger.queuedRequests }).to.eql({ started: 13, queued: 37 });
  });
});
