import { expect } from 'chai';
import { RedisConnection } from '../../src/cache/redis-connection.js';
import { loadConfig } from '../../src/config/load-config.js';
import { MemoryPoolStore } from '../../src/transactions/store/memory-pool-store.js';
import { RedisPoolStore } from '../../src/transactions/store/redis-pool-store.js';
import { TransactionIds } from '../../src/transactions/submit/transaction-ids.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { testRuntime } from '../support/runtime.js';
import { until } from '../support/until.js';

for (const kind of ['memory', 'Redis']) {
  describe(`the pool store in ${kind}`, () => {
    const own = cleanup();
    let store, redis;

    beforeEach(async () => {
      if (kind === 'memory') store = new MemoryPoolStore(Date);
      else {
        const config = loadConfig({ REDIS_URL: own(await startRedis()).url, REDIS_TIMEOUT_MS: 5000 });
        redis = own(await RedisConnection.open(config, testRuntime()));
        store = new RedisPoolStore(redis);
      }
    });

    const commit = (version, { usage, ...rest } = {}) =>
      store.commit({
        sender: 'a',
        expectedVersion: undefined,
        queue: { version, text: `text ${version}` },
        active: true,
        usage: Object.entries(usage ?? {}).map(([name, change]) => ({ name, change, limit: 100 })),
        records: [],
        ...rest,
      });

    it('writes only over the version that was loaded, and then all of it', async () => {
      const records = [{ hash: 'h', text: 'pending' }];
      expect(await commit('1')).to.equal('written');
      expect(await commit('2', { records, usage: { bytes: 9 } })).to.equal('conflict');
      expect([await store.record('h'), (await store.usage()).bytes]).to.eql([undefined, 0]);
      expect(await commit('2', { expectedVersion: '1', records, usage: { bytes: 9 } })).to.equal('written');
      expect([await store.record('h'), (await store.usage()).bytes]).to.eql(['pending', 9]);
      expect((await store.load('a')).queue).to.eql({ version: '2', text: 'text 2' });
    });

    for (const bound of ['transactions', 'plan:a']) {
      it(`lets ${bound} grow only to its limit, and always lets it shrink`, async () => {
        expect(await commit('1', { usage: { [bound]: 100 } })).to.equal('written');
        expect(await commit('1', { sender: 'b', usage: { [bound]: 1 } })).to.eql({ full: bound });
        expect((await store.load('b')).queue).to.equal(undefined);
        expect(await commit('2', { expectedVersion: '1', usage: { [bound]: -1 } })).to.equal('written');
      });
    }

    it('keeps an empty queue for as long as the commit says', async () => {
      await commit('1', { active: false, idleTtlMs: 20 });
      await commit('1', { sender: 'b', active: false });
      await until(async () => (await store.load('a')).queue === undefined);
      expect((await store.load('b')).queue).to.include({ version: '1' });
    });

    if (kind === 'Redis') {
      it('stops counting a queue whose key was lost, once the pool is empty', async () => {
        await commit('1', { usage: { transactions: 3, bytes: 9 } });
        await redis.client.del(redis.key('{pool}:sender:a'));
        await commit('2', { active: false });
        expect(await store.usage()).to.eql({ transactions: 0, gapped: 0, bytes: 0 });
      });
    }

    it('gives a queue that was handed over to one taker', async () => {
      await commit('1');
      await commit('1', { sender: 'idle', active: false });
      expect(await store.activeSenders()).to.eql(['a']);
      await store.handOver(['a', 'idle']);
      const beats = [await store.heartbeat([]), await store.heartbeat([])];
      const { epoch } = await store.load('a');
      expect(beats).to.eql([['a'], []].map((orphans) => ({ epoch, orphans, hasLegacyQueues: false })));
    });

    it('lists arrivals after a cursor, in order', async () => {
      const start = await store.arrivals();
      const records = [
        { hash: 'ended', text: '', ttlMs: 60_000 },
        ...['x', 'y'].map((hash) => ({ hash, text: '', arrives: true })),
      ];
      await commit('1', { records });
      const { hashes, cursor } = await store.arrivals(start.cursor);
      expect(hashes).to.eql(['x', 'y']);
      expect(await store.arrivals(cursor)).to.eql({ hashes: [], cursor });
      expect(await store.arrivals()).to.eql({ hashes: [], cursor });
    });

    it('counts followers, and starts over by itself', async () => {
      expect(await Promise.all([1, 2, 3].map(() => store.countFollower()))).to.eql([1, 2, 3]);
      await until(async () => (await store.countFollower()) === 1);
    });

    it('gives replicas different transaction ids within one millisecond', async () => {
      const clock = { now: () => 1_800_000_000_000 };
      const replicas = [0, 1, 2].map(() => new TransactionIds(store, clock));
      const ids = [];
      for (let round = 0; round < 300; round++) for (const replica of replicas) ids.push(await replica.next('0.0.7'));
      expect(new Set(ids).size).to.equal(900);
      for (const id of ids) expect(id).to.match(/^0\.0\.7-1799999995-00[0-2]\d{6}$/);
    });
  });
}
