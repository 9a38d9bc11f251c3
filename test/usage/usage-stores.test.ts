import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { MemoryLedger } from '../../src/budget/ledger/memory-ledger.js';
import { CallCounter } from '../../src/usage/call-counter.js';
import { DAY_MS, dayOf } from '../../src/usage/days.js';
import { LocalUsageStore } from '../../src/usage/local-usage-store.js';
import { RedisUsageStore } from '../../src/usage/redis-usage-store.js';
import { UsageFiles } from '../../src/usage/usage-files.js';
import { connect, nanosOf, PAYER, redisLedgers, START_MS, testClock, WINDOW_MS } from '../budget/ledger-bench.js';
import { folderWith } from '../config/settings-file.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { testRuntime } from '../support/runtime.js';
import { totals } from './usage-bench.js';

const DAY = dayOf(START_MS);
/** No double can hold this amount. */
const LARGE = 2n ** 60n + 1n;

const at = (nanos) => nanosOf(START_MS) + BigInt(nanos);
const fee = (atNanos, amountTinybars, key = 'a') => ({
  atNanos,
  amountTinybars,
  transactions: 1,
  rows: { key, plan: 'p' },
});
const call = (id, day = DAY) => ({ day, by: 'key', id, totals: totals({ calls: 1 }) });
const rowsOf = async (store, by = 'key', day = DAY) => Object.fromEntries(await store.readDay(by, day));

describe('stored usage', () => {
  const own = cleanup(after);
  let redis, connection;
  before(async () => {
    redis = own(await startRedis());
    connection = own(await connect(redis.url));
  });

  const redisStore = (prefix = randomUUID(), retentionDays = 400) =>
    new RedisUsageStore(
      { key: (name) => connection.key(`${prefix}:${name}`), run: (...args) => connection.run(...args) },
      retentionDays,
    );

  it('is not lost in Redis when one id of a batch is not valid Unicode', async () => {
    const store = redisStore();
    const today = dayOf(Date.now());
    await store.add([call('a\ud800', today), call('b', today)], 1);
    expect(await rowsOf(store, 'key', today)).to.deep.equal({
      'a\ufffd': totals({ calls: 1 }),
      b: totals({ calls: 1 }),
    });
  });

  const LEDGERS = {
    Redis(clock, prefix = randomUUID()) {
      return { ledger: redisLedgers(connection)(clock, prefix), store: redisStore(prefix) };
    },
    memory(clock) {
      const store = new LocalUsageStore(undefined, 400, testRuntime({ clock }));
      return { ledger: new MemoryLedger(WINDOW_MS, clock).recordFeesIn(store), store };
    },
  };

  /** Settles the fees for the usage alone, from the ledger's present cursor unless `fromNanos` is given. */
  async function settle(ledger, fees, range = {}) {
    const toNanos = fees.at(-1).atNanos;
    const fromNanos = (await ledger.status()).checkpoint.cursors[PAYER]?.toNanos;
    return ledger.settle({ payer: PAYER, fromNanos, toNanos, debits: [], usage: { fees, toNanos }, ...range });
  }

  for (const [name, open] of Object.entries(LEDGERS)) {
    describe(`with the ledger in ${name}`, () => {
      it('has each fee once, on the day of its consensus, however often it is read', async () => {
        const { ledger, store } = open(testClock());
        const nextDay = nanosOf(Date.parse(DAY) + DAY_MS);
        await settle(ledger, [fee(at(1), LARGE), fee(at(2), 5n, 'b')]);
        await settle(ledger, [fee(at(1), LARGE, 'b'), fee(nextDay - 1n, LARGE), fee(nextDay, 7n)]);
        await settle(ledger, [fee(at(2), 5n)]);
        await settle(ledger, [fee(nextDay, 7n)]);
        expect(await rowsOf(store)).to.deep.equal({
          a: totals({ transactions: 2, spentTinybars: 2n * LARGE }),
          b: totals({ transactions: 1, spentTinybars: 5n }),
        });
        expect(await store.readRow('plan', 'p', ['2001-01-01', DAY, dayOf(START_MS + DAY_MS)])).to.deep.equal([
          undefined,
          totals({ transactions: 3, spentTinybars: 2n * LARGE + 5n }),
          totals({ transactions: 1, spentTinybars: 7n }),
        ]);
      });

      it('has nothing of a batch that the ledger rejects', async () => {
        const { ledger, store } = open(testClock());
        expect(await settle(ledger, [fee(at(2), 5n)], { fromNanos: at(1) })).to.equal(undefined);
        expect(await rowsOf(store)).to.deep.equal({});
      });

      it("takes a restored checkpoint's sum as unattributed, once, and goes on from its cursor", async () => {
        const { ledger, store } = open(testClock());
        const cursors = { [PAYER]: { toNanos: at(5) } };
        const checkpoint = { cursors, readToMs: START_MS, startMs: START_MS - 60_000, spentTinybars: 30n };
        for (const replicaId of ['a', 'b']) await ledger.report({ replicaId, counts: {}, holdIds: [], checkpoint });
        await settle(ledger, [fee(at(5), 30n), fee(at(6), 4n)]);
        expect(await rowsOf(store, 'plan')).to.deep.equal({
          '(unattributed)': totals({ spentTinybars: 30n }),
          p: totals({ transactions: 1, spentTinybars: 4n }),
        });
      });
    });
  }

  describe('in Redis', () => {
    it('has each call once, though writes fail before or after they have run', async () => {
      const store = redisStore();
      const faults = ['after', 'before', undefined, 'after', 'after'];
      const failing = {
        async add(...args) {
          const fault = faults.shift();
          if (fault !== 'before') await store.add(...args);
          if (fault) throw new Error('Redis gave no answer');
        },
      };
      const counter = own(new CallCounter(failing, Date));
      const days = new Set([dayOf(Date.now())]);
      for (let round = 0; round < 6; round++) {
        for (let key = 0; key < 1500; key++) counter.countCall({ keyId: `key-${key}` }, 2);
        await counter.flush().catch(() => undefined);
      }
      const rows = (
        await Promise.all([...days.add(dayOf(Date.now()))].map((day) => rowsOf(store, 'key', day)))
      ).flatMap(Object.values);
      expect(rows).to.have.length.of.at.least(1500);
      expect(rows.reduce((sum, { units }) => sum + units, 0)).to.equal(6 * 1500 * 2);
    });

    it('expires a day when it has been kept for the configured time', async () => {
      const day = dayOf(Date.now());
      await redisStore('expiring', 2).add([call('a', day)], 1);
      const ttlMs = await redis.client.pttl(connection.key(`expiring:{budget}:usage:key:${day}`));
      expect(Date.now() + ttlMs).to.be.closeTo(Date.parse(day) + 3 * DAY_MS, 10_000);
    });
  });

  describe('in files', () => {
    function inFolder(clock = testClock()) {
      const folder = own(folderWith({})).file('usage');
      const runtime = testRuntime({ clock });
      const open = () => new LocalUsageStore(new UsageFiles(folder), 2, runtime);
      return { folder, path: join(folder, `${DAY}.jsonl`), logs: runtime.logs, open };
    }

    it('stays small, and ignores fees that another process writes again, also after a compaction', async () => {
      const { path, open } = inFolder();
      const store = open();
      store.addFees(PAYER, [fee(at(1), LARGE)]);
      const calls = Array.from({ length: 100 }, (_, index) => call(index === 0 ? 'a' : `key-${index}`));
      for (let second = 0; second < 100; second++) await store.add(calls);
      open().addFees(PAYER, [fee(at(1), LARGE, 'b'), fee(at(2), 1n)]);
      expect(fs.statSync(path).size).to.be.below(80_000);
      expect((await rowsOf(store)).a).to.deep.equal(totals({ calls: 100, transactions: 2, spentTinybars: LARGE + 1n }));
    });

    it('survives a write that was cut at any byte', async () => {
      const { path, open } = inFolder();
      open().addFees(PAYER, [fee(at(1), 10n)]);
      const start = fs.statSync(path).size;
      open().addFees(PAYER, [fee(at(2), 5n)]);
      const whole = fs.readFileSync(path);
      for (let length = start; length <= whole.length; length++) {
        fs.writeFileSync(path, whole.subarray(0, length));
        const store = open();
        store.addFees(PAYER, [fee(at(2), 5n)]);
        expect((await rowsOf(store)).a.spentTinybars, `cut at ${length}`).to.equal(15n);
      }
    });

    it('warns once and goes on in memory while the folder cannot be written, and saves it all later', async () => {
      const { folder, logs, open } = inFolder();
      fs.writeFileSync(folder, 'a file is in the way');
      const store = open();
      store.addFees(PAYER, [fee(at(1), 10n)]);
      await store.add([call('a')]);
      const expected = { a: totals({ calls: 1, transactions: 1, spentTinybars: 10n }) };
      expect(await rowsOf(store)).to.deep.equal(expected);
      expect(logs.map(({ msg }) => msg.split(',')[0])).to.deep.equal(['Usage cannot be saved in HBAR_LEDGER_DIR']);
      fs.rmSync(folder);
      store.sync();
      expect(await rowsOf(open())).to.deep.equal(expected);
      expect(await rowsOf(store)).to.deep.equal(expected);
    });

    it('deletes the files of days that are no longer kept, and no other files', async () => {
      const clock = testClock();
      const { folder, open } = inFolder(clock);
      const store = open();
      for (let days = 0; days < 4; days++, clock.advance(DAY_MS)) {
        await store.add([call('a', dayOf(clock.now()))]);
        fs.writeFileSync(join(folder, '0-notes.txt'), '');
      }
      const kept = [1, 2, 3].map((days) => `${dayOf(START_MS + days * DAY_MS)}.jsonl`);
      expect(fs.readdirSync(folder)).to.have.members(['0-notes.txt', ...kept]);
    });
  });
});
