import { expect } from 'chai';
import { Caches } from '../../src/cache/caches.js';
import { InFlight } from '../../src/cache/in-flight.js';
import { RedisConnection } from '../../src/cache/redis-connection.js';
import { loadConfig } from '../../src/config/load-config.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { testRuntime } from '../support/runtime.js';
import { until } from '../support/until.js';

for (const kind of ['memory', 'Redis']) {
  describe(`CacheService in ${kind}`, () => {
    const own = cleanup(after);
    let caches, cache;

    before(async () => {
      const runtime = testRuntime();
      const config = kind === 'Redis' && loadConfig({ REDIS_URL: own(await startRedis()).url, REDIS_TIMEOUT_MS: 5000 });
      caches = new Caches(config ? own(await RedisConnection.open(config, runtime)) : undefined, runtime);
      cache = caches.open('one', { maxBytes: 10_000 });
    });

    it('keeps, expires and deletes', async () => {
      await cache.set('kept', 'é');
      await cache.set('brief', 'b', 20);
      await until(async () => (await cache.get('brief')) === undefined);
      expect(await cache.get('kept')).to.equal('é');
      expect([await cache.delete('kept'), await cache.delete('kept'), await cache.get('kept')]).to.eql([
        true,
        false,
        undefined,
      ]);
    });

    it('lets one of many writers win a compare-and-set, and tells empty from absent', async () => {
      const wins = await Promise.all(
        ['', 'b', 'c'].map((value) => cache.compareAndSet('race', { expected: undefined, value })),
      );
      expect(wins).to.eql([true, false, false]);
      expect(await cache.compareAndSet('race', { expected: 'b', value: 'x' })).to.equal(false);
      expect(await cache.compareAndSet('race', { expected: '', value: 'x', ttlMs: 60_000 })).to.equal(true);
      expect(await cache.get('race')).to.equal('x');
    });

    it("keeps one user's entries from another's keys and pressure", async () => {
      const other = caches.open('other', { maxBytes: 1000 });
      await cache.set('key', 'mine');
      for (const key of ['key', ...Array(50).keys()]) await other.set(String(key), 'x'.repeat(200));
      expect(await cache.get('key')).to.equal('mine');
      if (kind === 'memory') expect(await other.get('key')).to.equal(undefined);
    });
  });
}

describe('InFlight', () => {
  it('shares work while it runs, and keeps neither results nor failures', async () => {
    const inFlight = new InFlight();
    let runs = 0;
    const work = async () => ++runs;
    expect(await Promise.all(['a', 'a', 'b'].map((key) => inFlight.share(key, work)))).to.eql([1, 1, 2]);
    expect(await inFlight.share('a', () => Promise.reject(new Error('no'))).catch(({ message }) => message)).to.equal(
      'no',
    );
    expect(await inFlight.share('a', work)).to.equal(3);
  });
});
