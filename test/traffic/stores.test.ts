import { expect } from 'chai';
import fc from 'fast-check';
import { RedisConnection } from '../../src/cache/redis-connection.js';
import { LruRateLimitStore } from '../../src/traffic/limits/lru-rate-limit-store.js';
import { MemoryQuotaStore } from '../../src/traffic/limits/memory-quota-store.js';
import { RedisQuotaStore } from '../../src/traffic/limits/redis-quota-store.js';
import { RedisRateLimitStore } from '../../src/traffic/limits/redis-rate-limit-store.js';
import { until } from '../support/until.js';
import { commandsDuring, stoppedClock, times, trafficFixture } from './relays.js';

const HOUR_MS = 3_600_000;
const allowance = (counter, limits) => ({ counter, ratePerSecond: 0, burst: 0, quotas: [0, 0, 0], ...limits });

describe('the stores of request limits', () => {
  const fixture = trafficFixture();
  let server;
  let redis;
  beforeEach(async () => {
    server = await fixture.sharedRedis();
    const { config, runtime } = fixture.parts(server.settings);
    redis = fixture.own(await RedisConnection.open(config, runtime));
  });

  for (const [name, windows, quotas] of [
    ['in memory', () => new LruRateLimitStore(Date), () => new MemoryQuotaStore(Date)],
    ['in Redis', () => new RedisRateLimitStore(redis), () => new RedisQuotaStore(redis)],
  ]) {
    describe(name, () => {
      it('lets exactly the limit through, for each key', async () => {
        const store = windows();
        const limited = await times(10, (index) => store.incrementAndCheck(`key ${index % 2}`, 3, HOUR_MS));
        expect(limited).to.deep.equal([...Array(6).fill(false), ...Array(4).fill(true)]);
        expect(await store.incrementAndCheck('other', 0, HOUR_MS)).to.equal(true);
      });

      it('tells what remains, and when the window ends', async () => {
        const usage = await windows().increment('key', 3, HOUR_MS);
        expect(usage).to.include({ limited: false, remaining: 2 });
        expect(usage.resetInMs).to.be.within(HOUR_MS - 30_000, HOUR_MS);
      });

      it('opens a new window although the caller never stops asking', async () => {
        const store = windows();
        for (let round = 0; round < 4; round++) {
          await until(async () => !(await store.incrementAndCheck('key', 1, 40)));
          expect(await times(2, () => store.incrementAndCheck('key', 1, 40))).to.include(true);
        }
      });

      it('shortens a window that was opened with a longer duration', async () => {
        const store = windows();
        await store.increment('key', 1, HOUR_MS);
        expect((await store.increment('key', 1, 1000)).resetInMs).to.be.at.most(1000);
      });

      it('serves a burst, and then as the bucket refills', async () => {
        const store = quotas();
        const slow = [allowance('slow', { ratePerSecond: 0.001, burst: 3 })];
        const answers = await times(5, () => store.take(slow, 1));
        expect(answers.map((shortfall) => shortfall?.window)).to.deep.equal([undefined, undefined, undefined, -1, -1]);
        expect(answers[4].retryInMs).to.be.within(970_000, 1_000_000);

        const fast = [allowance('fast', { ratePerSecond: 50, burst: 1 })];
        for (let round = 0; round < 3; round++) await until(async () => (await store.take(fast, 1)) === undefined);
      });

      it('takes from neither a key nor its plan when one of them refuses', async () => {
        const store = quotas();
        const plan = (quota) => allowance('{p}', { quotas: [0, 0, quota] });
        const key = allowance('{p}a', { ratePerSecond: 0.001, burst: 2, quotas: [0, 0, 10] });
        expect(await store.take([key, plan(5)], 4)).to.equal(undefined);
        expect(await store.take([key, plan(5)], 4)).to.include({ allowance: 1, window: 2, remaining: 1 });
        expect(await store.take([key, plan(99)], 7)).to.include({ allowance: 0, window: 2, remaining: 6 });
        expect(await store.take([key, plan(10)], 6)).to.equal(undefined);
      });

      it('lets a charge overdraw a quota, and takes no token for it', async () => {
        const store = quotas();
        const limits = (quota) => [allowance('key', { ratePerSecond: 0.001, burst: 1, quotas: [0, 0, quota] })];
        await store.charge(limits(10), 25);
        expect(await store.take(limits(10), 1)).to.include({ window: 2, remaining: 0 });
        expect(await store.take(limits(26), 1)).to.equal(undefined);
      });
    });
  }

  it('decides alike in memory and in Redis', async () => {
    const limits = fc.record({ burst: fc.integer({ min: 1, max: 12 }), quota: fc.nat(40) });
    const steps = fc.array(fc.record({ key: fc.nat(1), units: fc.nat(9), charge: fc.boolean() }), { maxLength: 30 });
    let run = 0;
    const property = fc.asyncProperty(fc.tuple(limits, limits, limits), steps, async (all, calls) => {
      const [plan, ...keys] = all.map(({ burst, quota }, index) =>
        allowance(`{${run}}${index}`, { ratePerSecond: 0.001, burst, quotas: [0, 0, quota] }),
      );
      run++;
      const outcomes = async (store) => {
        const refused = [];
        for (const { key, units, charge } of calls) {
          refused.push(Boolean(await store[charge ? 'charge' : 'take']([keys[key], plan], units)));
        }
        return refused;
      };
      expect(await outcomes(new RedisQuotaStore(redis))).to.deep.equal(await outcomes(new MemoryQuotaStore(Date)));
    });
    await fc.assert(property, { seed: 6, numRuns: 40 });
  });

  it('empties each quota in Redis when its own window ends', async () => {
    const store = new RedisQuotaStore(redis);
    const key = redis.key('key');
    await server.client.hset(key, { at: Date.now() - 25 * HOUR_MS, minute: 9, hour: 9, day: 9 });
    expect(await store.take([allowance('key', { quotas: [9, 9, 9] })], 2)).to.equal(undefined);
    expect(await server.client.hmget(key, 'minute', 'hour', 'day')).to.deep.equal(['2', '2', '2']);
    expect(await server.client.pttl(key)).to.be.within(1, 24 * HOUR_MS);
  });

  it("sends one turn's windows to Redis as one command, and one more for each key's quotas", async () => {
    const [windows, quotas] = [new RedisRateLimitStore(redis), new RedisQuotaStore(redis)];
    const ask = (index) =>
      Promise.all([windows.increment(`counted${index % 2}`, 9, HOUR_MS), quotas.take([allowance('counted')], 1)]);
    await ask(0);
    expect(await commandsDuring(server, 'counted', () => times(100, ask))).to.have.length(2);
  });

  it('keeps each key exact where many share a command, and a turn takes several', async () => {
    const windows = new RedisRateLimitStore(redis);
    const keys = Array.from({ length: 1200 }, (_, index) => index % 7);
    const usages = await Promise.all(
      keys.map((key) => windows.increment(`shared${key}`, 100 + key, (key + 1) * HOUR_MS)),
    );
    for (const [index, key] of keys.entries()) {
      const count = Math.floor(index / 7) + 1;
      expect(usages[index]).to.include({ limited: count > 100 + key, remaining: Math.max(0, 100 + key - count) });
      expect(usages[index].resetInMs).to.be.within(key * HOUR_MS + 1, (key + 1) * HOUR_MS);
    }
  });

  it('holds nobody longer when the clock is set back', () => {
    const clock = stoppedClock();
    const store = new LruRateLimitStore(clock);
    store.increment('key', 1, 1000);
    clock.advance(-HOUR_MS);
    expect(store.increment('key', 1, 1000)).to.deep.equal({ limited: true, remaining: 0, resetInMs: 1000 });
  });
});
