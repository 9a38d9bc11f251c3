import { expect } from 'chai';
import fc from 'fast-check';
import { MemoryLedger } from '../../src/budget/ledger/memory-ledger.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { allowance, attempt, charge, connect, makeWhole, redisLedgers, testClock, WINDOW_MS } from './ledger-bench.js';

const SEED = Number(process.env.SEED ?? 20_261_220);
const LEASE_MS = 20_000;
const CLAIM_MS = 10_000;
const MINUTE_MS = 60_000;
/** Amounts are a few of these, give or take a tinybar, which no double can tell apart. */
const UNIT = 2n ** 56n + 999_999_999_999n;
const TOTAL = allowance('total', 12n * UNIT);
const PLANS = {
  a: [TOTAL, allowance('plan:a', 5n * UNIT)],
  b: [TOTAL, allowance('plan:b', 12n * UNIT), allowance('plan:b', 6n * UNIT, MINUTE_MS)],
  c: [TOTAL, allowance('plan:c', 9n * UNIT)],
};
const EVERY_ALLOWANCE = [...new Set(Object.values(PLANS).flat())];

const sum = (amounts) => amounts.reduce((total, amount) => total + amount, 0n);
const samePeriod = (a, b, periodMs) => Math.floor(a / periodMs) === Math.floor(b / periodMs);

/** Keeps no balances: it remembers every hold, and adds them up again for each question. */
class Model {
  holds = [];

  constructor(clock) {
    this.clock = clock;
  }

  usage(line, atMs = this.clock.now()) {
    const holds = this.holds.filter(
      (hold) => PLANS[hold.plan].includes(line) && samePeriod(hold.at, atMs, line.periodMs),
    );
    return {
      spentTinybars: sum(holds.map((hold) => (hold.forgotten && line !== TOTAL ? 0n : (hold.paid ?? 0n)))),
      heldTinybars: sum(holds.map((hold) => (hold.paid === undefined ? hold.amount : 0n))),
    };
  }

  fits(plan, amount, atMs) {
    return PLANS[plan].every((line) => sum(Object.values(this.usage(line, atMs))) + amount <= line.limitTinybars);
  }

  /** Starts the lease again, if the hold is open. */
  touch(hold) {
    const open = hold.paid === undefined && !hold.closed && this.clock.now() < hold.until;
    if (open) hold.until = this.clock.now() + LEASE_MS;
    return open;
  }

  /** True if the hold now has to be settled. */
  take(hold) {
    if (hold.ids.size === 0) hold.paid = 0n;
    Object.assign(hold, { closed: true, until: this.clock.now() + CLAIM_MS });
    return hold.ids.size > 0;
  }
}

const amount = fc.tuple(fc.bigInt(1n, 4n), fc.bigInt(-1n, 1n)).map(([units, off]) => units * UNIT + off);
const step = (weight, kind, fields = {}) => ({
  weight,
  // A call whose answer was lost is made again.
  arbitrary: fc.record({ kind: fc.constant(kind), pick: fc.nat(3), times: fc.constantFrom(1, 1, 2), ...fields }),
});
const steps = fc.array(
  fc.oneof(
    step(6, 'reserve', { plan: fc.constantFrom('a', 'b', 'c'), amount }),
    step(1, 'reserveAgain'),
    step(6, 'record', { id: fc.nat(1) }),
    step(2, 'enlarge', { amount }),
    step(1, 'renew'),
    step(4, 'close', { refused: fc.constantFrom([], [], [], [0], [0, 1]) }),
    step(5, 'settle', { percent: fc.constantFrom(0n, 37n, 100n) }),
    step(2, 'sweep'),
    // A replica that crashes is one that takes no further step before its leases and claims run out.
    step(2, 'wait', { ms: fc.constantFrom(1, CLAIM_MS, LEASE_MS - 1, LEASE_MS, MINUTE_MS, WINDOW_MS) }),
    step(1, 'loseBooks', { wholly: fc.boolean() }),
  ),
  { minLength: 30, maxLength: 60 },
);

async function simulate(open, script) {
  const clock = testClock();
  clock.advance(WINDOW_MS - 2 * LEASE_MS);
  const model = new Model(clock);
  let ledger = await makeWhole(open(clock));
  const owner = (plan) => ({ tier: 'BASIC', planIds: [plan], sender: '0xsender', ethereumHash: '0xhash' });
  const reserve = ({ id, plan, amount }) =>
    ledger.reserve({ id, amountTinybars: amount, allowances: PLANS[plan], owner: owner(plan) });

  const actions = {
    async reserve({ plan, amount }) {
      const hold = {
        id: `h${model.holds.length}`,
        plan,
        amount,
        at: clock.now(),
        until: clock.now() + LEASE_MS,
        ids: new Set(),
      };
      const fits = model.fits(plan, amount);
      expect((await reserve(hold)).outcome).to.equal(fits ? 'held' : 'no room');
      if (fits) model.holds.push(hold);
    },
    async sweep() {
      const due = model.holds.filter((hold) => hold.paid === undefined && hold.until <= clock.now());
      const claimed = (await ledger.claim(1000)).map(({ id }) => id);
      expect(claimed).to.have.members(due.filter((hold) => model.take(hold)).map(({ id }) => id));
    },
    wait: ({ ms }) => clock.advance(ms),
    async loseBooks({ wholly }) {
      if (wholly) {
        ledger = open(clock);
        // What was in flight is charged in full, and only the chain knows of it.
        for (const hold of model.holds) {
          Object.assign(hold, { forgotten: true, paid: hold.paid ?? (hold.ids.size > 0 ? hold.amount : 0n) });
        }
      } else await ledger.distrust();
      const onChain = model.holds.filter((hold) => hold.ids.size > 0 && samePeriod(hold.at, clock.now(), WINDOW_MS));
      for (const hold of onChain) {
        const { books } = await ledger.status();
        const unaccounted = await ledger.unaccounted([...hold.ids]);
        const feesTinybars = unaccounted.length > 0 ? (hold.paid ?? hold.amount) : 0n;
        await ledger.recover(books, { state: 'missing', cursor: hold.id, feesTinybars });
      }
      await makeWhole(ledger);
    },
  };
  const onHold = {
    async reserveAgain(hold) {
      if (!hold.forgotten) expect((await reserve(hold)).outcome).to.equal('held');
    },
    async record(hold, { id }) {
      const isOpen = model.touch(hold);
      expect(await ledger.record(hold.id, attempt(`${hold.id}-${id}`))).to.equal(isOpen);
      if (isOpen) hold.ids.add(`${hold.id}-${id}`);
    },
    async renew(hold) {
      expect(await ledger.renew(hold.id)).to.equal(model.touch(hold));
    },
    async enlarge(hold, { amount }) {
      const grows = amount > hold.amount;
      const allowed = model.touch(hold) && (!grows || model.fits(hold.plan, amount - hold.amount, hold.at));
      expect(await ledger.enlarge(hold.id, { totalTinybars: amount, force: false })).to.equal(allowed);
      if (allowed && grows) hold.amount = amount;
    },
    async close(hold, { refused }) {
      const ids = refused.map((id) => `${hold.id}-${id}`);
      let claimed = false;
      if (hold.paid === undefined) {
        for (const id of ids) hold.ids.delete(id);
        if (!hold.closed || hold.ids.size === 0) claimed = model.take(hold);
      }
      const attempts = (await ledger.close(hold.id, ids))?.attempts ?? [];
      expect(attempts.map(({ transactionId }) => transactionId)).to.have.members(claimed ? [...hold.ids] : []);
    },
    async settle(hold, { percent }) {
      const paid = (hold.amount * percent) / 100n;
      const due = hold.closed === true && hold.paid === undefined;
      const claim = { id: hold.id, owner: owner(hold.plan), openedAtMs: hold.at };
      expect(await ledger.settle(claim, paid > 0n ? [charge(hold.id, paid)] : [])).to.equal(due);
      if (due) hold.paid = paid;
    },
  };

  for (const { kind, pick, times, ...fields } of script) {
    const hold = model.holds.at(-1 - pick) ?? model.holds[0];
    for (let time = 0; time < times; time++) {
      if (actions[kind]) await actions[kind](fields);
      else if (hold) await onHold[kind](hold, fields);
    }
    const usages = await ledger.usages(EVERY_ALLOWANCE);
    expect(usages).to.deep.equal(EVERY_ALLOWANCE.map((line) => model.usage(line)));
    usages.forEach((usage, at) =>
      expect(sum(Object.values(usage)) <= EVERY_ALLOWANCE[at].limitTinybars).to.equal(true),
    );
  }
  expect((await ledger.status()).openHolds).to.equal(model.holds.filter(({ paid }) => paid === undefined).length);
}

const property = (open) => fc.asyncProperty(steps, (script) => simulate(open, script));

describe(`the ledger against a model (SEED=${SEED})`, () => {
  const own = cleanup(after);
  let connection;
  before(async () => {
    connection = own(await connect(own(await startRedis()).url));
  });

  it('agrees in memory', () =>
    fc.assert(
      property((clock) => new MemoryLedger(WINDOW_MS, clock)),
      { seed: SEED, numRuns: 100 },
    ));

  it('agrees in Redis', () => fc.assert(property(redisLedgers(connection)), { seed: SEED, numRuns: 50 }));

  const faults = {
    'ignores what is held': ['add(add(line.spent, line.held), amount)', 'add(line.spent, amount)'],
    'adds in doubles': ['return join(aHigh + bHigh + carry, aLow + bLow - carry * 1e12)', 'return int(a + b)'],
    'records on a lease that has run out': [' and hold.dueAtMs > now', ''],
    'settles into the current window': ['ipairs(linesAt(hold.openedAtMs,', 'ipairs(linesAt(now,'],
    'counts again what it had booked': ['subtract(to.feesTinybars, books.uncovered)', 'to.feesTinybars'],
  };
  for (const [fault, [right, wrong]] of Object.entries(faults)) {
    it(`notices Lua that ${fault}`, async () => {
      const open = redisLedgers(connection, (source) => source.replace(right, wrong));
      const { errorInstance } = await fc.check(property(open), { seed: SEED, numRuns: 200, endOnFailure: true });
      expect(errorInstance).to.have.property('name', 'AssertionError');
    });
  }
});
