import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import { RedisConnection } from '../../../src/cache/redis-connection.js';
import { times, trafficFixture } from '../../traffic/relays.js';

const BATCH = 1000;
const MB = 2 ** 20;
/** What a client may write before its proxy's entry. None of it may stay in memory. */
const PADDING = 'x'.repeat(1000);

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

function memoryInUse() {
  collectGarbage();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

const addressOf = (n) =>
  n % 2
    ? `100.${n >> 16}.${(n >> 8) & 255}.${n & 255}`
    : `2001:db8:${(n >> 16).toString(16)}:${(n & 65_535).toString(16)}::1`;

describe('distinct callers', function () {
  this.timeout(600_000);
  const fixture = trafficFixture();

  for (const [what, limit, onRedis, total] of [
    ['counted in memory', 5, false, 1_000_000],
    ['refused by Redis, and then from memory', 0, true, 300_000],
  ]) {
    it(`take no more memory at ${total} than at half of that, when they are ${what}`, async () => {
      const store = onRedis ? (await fixture.sharedRedis()).settings : {};
      const parts = fixture.parts({ ...store, TRUSTED_PROXIES: '1', TIER_2_RATE_LIMIT: limit });
      const redis = onRedis ? fixture.own(await RedisConnection.open(parts.config, parts.runtime)) : undefined;
      const traffic = await fixture.traffic({ ...parts, redis });
      const socket = { remoteAddress: '127.0.0.1' };
      let callers = 0;
      const callUpTo = async (count) => {
        while (callers < count) {
          await times(BATCH, () => {
            const headers = { 'x-forwarded-for': `${PADDING}, ${addressOf(callers++)}` };
            return traffic.admit(traffic.identify({ socket, headers, url: '/' }), { name: 'eth_chainId', tier: 2 });
          });
        }
        return memoryInUse() / MB;
      };

      const [atStart, early, late] = [await callUpTo(0), await callUpTo(total / 2), await callUpTo(total)];
      if (process.env.TEST_LOGS) console.log({ atStart, early, late });
      expect(traffic.refusalCounts()).to.deep.equal(limit === 0 ? { ip: total } : {});
      expect(late - early).to.be.below(5);
      expect(late - atStart).to.be.below(50);
    });
  }
});
