import { expect } from 'chai';
import fc from 'fast-check';
import { WRITE_BACK_MS } from '../../src/budget/ledger/ledger.js';
import { MemoryLedger } from '../../src/budget/ledger/memory-ledger.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { allowance, attempt, connect, idOf, newHold, read, recovered, redisLedgers } from './ledger-bench.js';
import { testClock, WINDOW_MS } from './ledger-bench.js';

const SEED = Number(process.env.SEED ?? 20_261_220);
/** Amounts are a few of these, give or take a tinybar, which no double can tell apart. */
const UNIT = 2n ** 56n + 999_999_999_999n;
const TOTAL = allowance('total', 12n * UNIT);
const PLANS = {
  a: [TOTAL, allowance('plan:a', 5n * UNIT)],
  b: [TOTAL, allowance('plan:b', 12n * UNIT), allowance('plan:b', 6n * UNIT, 60_000)],
};

const amount = fc.tuple(fc.bigInt(1n, 4n), fc.bigInt(-1n, 1n)).map(([units, off]) => units * UNIT + off);
const step = (weight, kind, fields = {}) => ({
  weight,
  arbitrary: fc.record({ kind: fc.constant(kind), pick: fc.nat(3), ...fields }),
});
const steps = fc.array(
  fc.oneof(
    step(6, 'hold', { plan: fc.constantFrom('a', 'b'), amount, closed: fc.constantFrom(true, true, false) }),
    step(3, 'raise', { amount, nodes: fc.constantFrom(1, 2), nextStep: fc.boolean() }),
    step(1, 'release'),
    step(6, 'read', { percent: fc.constantFrom(0n, 37n, 100n), lagMs: fc.constantFrom(0, 10_000), more: fc.nat(2) }),
    step(3, 'wait', { ms: fc.constantFrom(1, WRITE_BACK_MS, 15_000, 31_000) }),
    step(1, 'lose'),
  ),
  { minLength: 30, maxLength: 50 },
);

/** Gives all that the ledger answers along the way. */
async function play(open, script) {
  const clock = testClock();
  clock.advance(WINDOW_MS - 100_000);
  const ledger = await recovered(open, clock);
  const [requests, answers] = [[], []];
  const hold = (request) => requests.push(request) && ledger.hold(request);
  const newId = () => idOf(requests.length, clock.now());
  const actions = {
    hold: ({ plan, amount, closed }) => hold(newHold(newId(), amount, { plan, closed, allowances: PLANS[plan] })),
    raise: ({ amount, nodes, nextStep }, request) =>
      hold({
        ...request,
        amountTinybars: request.amountTinybars + amount,
        attempt: attempt(nextStep ? newId() : request.attempt.transactionId, nodes),
      }),
    release: (_, { id, attempt }) => ledger.release(id, attempt.transactionId),
    read({ percent, lagMs, more }, { attempt, amountTinybars }) {
      const atMs = clock.now() - lagMs;
      const ids = [attempt, ...requests.slice(requests.length - more).map((other) => other.attempt)];
      const entries = ids.map(({ transactionId }) => [transactionId, (amountTinybars * percent) / 100n]);
      return read(ledger, entries, { atMs, toMs: atMs });
    },
    wait: ({ ms }) => clock.advance(ms),
    lose: async () => (await ledger.report({ replicaId: 'a', counts: {}, holdIds: [], lost: true })).lostAtMs,
  };

  for (const each of script) {
    const request = requests.at(-1 - each.pick);
    if (!request && ['raise', 'release', 'read'].includes(each.kind)) continue;
    // A period that is over limits nothing, and only Redis still knows what was spent in it.
    const isOver = ({ periodMs }) => Math.floor(request.openedMs / periodMs) < Math.floor(clock.now() / periodMs);
    if (each.kind === 'raise' && request.allowances.some(isOver)) continue;
    answers.push(await actions[each.kind](each, request));
    if (requests.length > 0) requests.at(-1).openedMs ??= clock.now();
    const { spentTinybars, heldTinybars, openHolds, checkpoint, recovering } = await ledger.status();
    answers.push({ spentTinybars, heldTinybars, openHolds, checkpoint, recovering });
    answers.push(await ledger.usages([...PLANS.a, ...PLANS.b]), await ledger.tallies());
  }
  return answers;
}

describe(`the ledger in Redis, on random calls with seed ${SEED}`, () => {
  const own = cleanup(after);

  it('answers as the one in memory does, which the simulation of the send path runs on', async () => {
    const inRedis = redisLedgers(own(await connect(own(await startRedis()).url)));
    const inMemory = (clock) => new MemoryLedger(WINDOW_MS, clock, WRITE_BACK_MS);
    const property = fc.asyncProperty(steps, async (script) => {
      expect(await play(inRedis, script)).to.deep.equal(await play(inMemory, script));
    });
    await fc.assert(property, { seed: SEED, numRuns: Number(process.env.RUNS ?? 40), endOnFailure: true });
  }).timeout(120_000);
});
