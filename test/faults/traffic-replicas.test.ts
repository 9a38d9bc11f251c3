import { expect } from 'chai';
import { cleanup } from '../support/cleanup.js';
import { startCluster, startSentinel } from '../support/redis-topologies.js';
import { startRedis } from '../support/redis.js';
import { spawnRelay } from '../support/relay-process.js';
import { until } from '../support/until.js';
import { ADMIN_KEY, times, trafficFixture, withShorthands } from '../traffic/relays.js';

const LIMIT = 50;
const DAY_MS = 86_400_000;
/** Refills too slowly to matter within a test. */
const bucket = (burst) => ({ ratePerSecond: 0.001, burst });

describe('request limits and revocations across relay processes', function () {
  this.timeout(180_000);
  const fixture = trafficFixture();

  for (const [topology, start] of [
    ['Redis', startRedis],
    ['Redis Cluster', startCluster],
  ]) {
    describe(`on ${topology}`, () => {
      const own = cleanup(after);
      let relays;
      before(async () => {
        const settings = {
          REDIS_URL: own(await start()).url,
          RATE_LIMIT_DISABLED: 'false',
          TIER_2_RATE_LIMIT: String(LIMIT),
          LIMIT_DURATION: String(DAY_MS),
          ADMIN_API_KEY: ADMIN_KEY,
          HBAR_SPENDING_PLANS_CONFIG: JSON.stringify([{ id: 'team', subscriptionTier: 'EXTENDED' }]),
        };
        relays = await times(3, async () => withShorthands(own(await spawnRelay(fixture.devnet(), settings))));
      });
      const served = async (headers) =>
        (await times(3, (index) => relays[index].served(2 * LIMIT, headers))).reduce((sum, count) => sum + count);

      it('serves exactly the limit of a window', async () => {
        expect(await served({})).to.equal(LIMIT);
      });

      it('serves exactly the burst of a bucket', async () => {
        const { headers } = await relays[0].newKey({ limits: bucket(LIMIT) });
        expect(await served(headers)).to.equal(LIMIT);
      });

      it('serves exactly a quota', async () => {
        await until(() => Date.now() % DAY_MS < DAY_MS - 30_000, 60_000);
        const { headers } = await relays[0].newKey({ limits: { ratePerSecond: null, unitsPerDay: LIMIT } });
        expect(await served(headers)).to.equal(LIMIT);
      });

      it("serves exactly a plan's limit to its keys together", async () => {
        await relays[0].admin('PUT', '/plans/team/limits', bucket(LIMIT));
        const keys = await times(2, () => relays[0].newKey({ planId: 'team', limits: bucket(LIMIT - 10) }));
        const counts = await times(2, (index) => served(keys[index].headers));
        expect(counts[0] + counts[1]).to.equal(LIMIT);
        expect(Math.max(...counts)).to.be.at.most(LIMIT - 10);
      });

      it('refuses a key within a second of its revocation on another replica', async () => {
        const { id, headers } = await relays[0].newKey();
        expect(await times(3, (index) => relays[index].status(headers))).to.deep.equal([200, 200, 200]);
        await relays[0].admin('POST', `/revocations/key/${id}`);
        await times(3, (index) => until(async () => (await relays[index].status(headers)) === 401, 1000));
      });

      it('brings a revocation to a replica that was frozen', async () => {
        const [one, , frozen] = relays;
        const { id, headers } = await one.newKey();
        const knowing = async () =>
          (await one.admin('GET', `/revocations/key/${id}`)).json.instances.filter(({ knows }) => knows).length;
        expect(await frozen.status(headers)).to.equal(200);
        frozen.child.kill('SIGSTOP');
        await one.admin('POST', `/revocations/key/${id}`);
        await until(async () => (await knowing()) === 2).finally(() => frozen.child.kill('SIGCONT'));
        await until(async () => (await knowing()) === 3);
        expect(await frozen.status(headers)).to.equal(401);
      });

      it('brings a list of 100,000 addresses to every replica', async () => {
        const list = Array.from({ length: 100_000 }, (_, n) => `127.${1 + (n >> 16)}.${(n >> 8) & 255}.${n & 255}`);
        expect((await relays[0].admin('POST', '/revocations/ip', list.join('\n'))).json.count).to.equal(list.length);
        for (const { url } of relays) {
          const last = fixture.clientFrom(url, list.at(-1));
          await until(async () => (await last.status()) === 403);
          expect(await fixture.clientFrom(url, '127.2.134.160').status()).to.equal(200);
        }
      });
    });
  }

  it('keeps keys and revocations through a Sentinel failover', async () => {
    const sentinel = fixture.own(await startSentinel());
    const [one, two] = await times(2, () => fixture.relay({ REDIS_URL: sentinel.url }));
    const [before, after] = await times(2, () => one.newKey());
    await one.admin('POST', `/revocations/key/${before.id}`);
    await sentinel.failOver();
    await until(async () => (await one.admin('POST', `/revocations/key/${after.id}`)).status === 200, 60_000);
    for (const { headers } of [before, after]) {
      await until(async () => (await two.refusal(headers)) === '401 the API key is revoked');
    }
  });

  it('counts alone while Redis is frozen, and together again afterwards', async () => {
    const redis = fixture.own(await startRedis());
    const relay = await fixture.relay({ REDIS_URL: redis.url, REDIS_TIMEOUT_MS: 500, TIER_2_RATE_LIMIT: 5 });
    redis.freeze();
    expect(await relay.served(20).finally(redis.thaw)).to.equal(5);
    const other = fixture.clientFrom(relay.url, '127.0.0.2');
    await until(
      async () => (await other.status()) && redis.client.exists('hbar-relay:v1:298:ratelimit:127.0.0.2:eth_chainId'),
    );
  });
});
