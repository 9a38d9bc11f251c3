import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { Gate } from '../../src/chain/gate.js';
import { ShareFullError } from '../../src/rpc/share-full-error.js';
import { insideCall } from '../../src/scheduling/call-scope.js';

const TOO_MANY = {
  code: -32005,
  message: 'rate limit exceeded: too many searches are waiting, try again in 1s',
  data: { rate: { backoff_seconds: 1 } },
};

describe('Gate', () => {
  const [busy, other, third] = [1, 2, 3].map((host) => ({ ip: `192.0.2.${host}` }));
  const gateWith = (limits) => new Gate({ what: 'searches', slots: 2, spareSlots: 1, timeoutMs: 60_000, ...limits });

  /** A gate whose jobs run until the test finishes them. */
  function manualGate(limits) {
    const gate = gateWith(limits);
    const running = new Map();
    const refused = [];
    const ask = (caller, key) =>
      gate
        .pass(caller, key, () => new Promise((resolve) => running.set(key, resolve)))
        .catch((error) => void refused.push(`${key} ${error.code}`));
    return {
      ask,
      refused,
      askMany: (caller, name, count) => Array.from({ length: count }, (_, index) => ask(caller, `${name}${index}`)),
      running: () => nextTurn().then(() => [...running.keys()]),
      finish(key) {
        running.get(key)(`result of ${key}`);
        running.delete(key);
      },
    };
  }

  it('lets a lone caller use every ordinary slot and the whole queue, in order, and survives failures', async () => {
    const gate = gateWith();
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
      Array.from({ length: 503 }, (_, index) => gate.pass(busy, `${index}`, () => work(index))),
    );
    expect(most).to.equal(2);
    expect(started).to.deep.equal([...Array(502).keys()]);
    expect(outcomes.at(-1).reason).to.deep.include(TOO_MANY);
    expect(await gate.pass(busy, 'later', async () => 'free again')).to.equal('free again');
  });

  it("starts another caller's job at once in a spare slot, and no more jobs than there are slots", async () => {
    const gate = manualGate();
    gate.askMany(busy, 'busy', 10);
    gate.askMany(other, 'other', 2);
    gate.askMany(third, 'third', 1);
    expect(await gate.running()).to.deep.equal(['busy0', 'busy1', 'other0']);
    gate.finish('busy0');
    expect(await gate.running()).to.deep.equal(['busy1', 'other0', 'third0']);
  });

  it('gives a free slot to the caller with the fewest running jobs', async () => {
    const gate = manualGate({ slots: 4 });
    gate.askMany(busy, 'busy', 10);
    gate.askMany(other, 'other', 10);
    await gate.running();
    gate.finish('busy0');
    gate.finish('busy1');
    expect(await gate.running()).to.deep.equal(['busy2', 'busy3', 'other0', 'other1']);
  });

  it('makes room in a full queue at the expense of the caller who has the most in it', async () => {
    const gate = manualGate();
    gate.askMany(busy, 'busy', 502);
    gate.askMany(other, 'other', 3);
    await gate.running();
    expect(gate.refused).to.deep.equal(['busy501 -32005', 'busy500 -32005']);
  });

  const sharers = {
    'an API key': (ip) => ({ ip, keyId: 'partner' }),
    'an identity': (ip) => ({ ip, identity: 'user', countedAs: 'id-1' }),
    'an IPv6 /48': (ip) => ({ ip: `2001:db8:7:${ip.at(-1)}::1` }),
  };
  for (const [name, callerAt] of Object.entries(sharers)) {
    it(`counts ${name} as one caller from any of its addresses`, async () => {
      const gate = manualGate();
      for (const { ip } of [busy, other, third]) gate.ask(callerAt(ip), ip);
      gate.ask(busy, 'anonymous');
      expect(await gate.running()).to.deep.equal([busy.ip, other.ip, 'anonymous']);
    });
  }

  it('runs equal jobs once, in the earliest turn that any of their callers gets', async () => {
    const gate = manualGate();
    const queued = gate.askMany(busy, 'busy', 10).at(-1);
    const answers = [queued, gate.ask(other, 'busy9'), gate.ask(third, 'busy9')];
    expect(await gate.running()).to.deep.equal(['busy0', 'busy1', 'busy9']);
    gate.finish('busy9');
    expect(await Promise.all(answers)).to.deep.equal(Array(3).fill('result of busy9'));
  });

  it("does not pass a mirror's refusal of one caller on to another who shared its job", async () => {
    const gate = gateWith();
    const refusal = new ShareFullError('too many mirror requests', 1000);
    const [first, second] = await Promise.allSettled([
      gate.pass(busy, 'same', () => Promise.reject(refusal)),
      gate.pass(other, 'same', async () => 'own result'),
    ]);
    expect(first.reason).to.equal(refusal);
    expect(second.value).to.equal('own result');
  });

  it("does not share the job of a caller who has a backlog in a mirror's queue", async () => {
    const gate = gateWith();
    const backlogged = { share: { weight: 1, calls: 25, queuedRequests: 100 } };
    const slow = insideCall(
      backlogged,
      () => gate.pass(busy, 'same', () => sleep(5, 'late')),
      () => undefined,
    );
    expect(await gate.pass(other, 'same', async () => 'own result')).to.equal('own result');
    expect(await slow).to.equal('late');
  });

  it('runs a job that has waited in the context of its own request', async () => {
    const gate = gateWith({ slots: 1, spareSlots: 0 });
    const request = new AsyncLocalStorage();
    const pass = (name) => request.run(name, () => gate.pass(busy, name, async () => request.getStore()));
    expect(await Promise.all([pass('first'), pass('second')])).to.deep.equal(['first', 'second']);
  });

  it('does not start work whose call has run out of time', async () => {
    const gate = gateWith({ slots: 1, timeoutMs: 50 });
    const [, late] = await Promise.allSettled([
      gate.pass(busy, 'slow', () => sleep(70)),
      gate.pass(busy, 'late', async () => 'ran'),
    ]);
    expect(late.reason).to.include({ code: -32002, message: 'relay unavailable: other searches took more than 50 ms' });
    expect(await gate.pass(busy, 'late', async () => 'ran')).to.equal('ran');
  });
});
