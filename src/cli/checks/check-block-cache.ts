import { randomUUID } from 'node:crypto';
import { diagnoseConnection } from '../../cache/redis-client.js';
import { RedisConnection } from '../../cache/redis-connection.js';
import { blockCacheRemedy } from '../../cache/redis-errors.js';
import { blockCacheConfig } from '../../chain/blocks/block-cache.js';
import type { Config } from '../../config/load-config.js';
import type { RedisAddress } from '../../config/values/redis-url.js';
import { findingsFor, ok, quietRuntime, warning, type Finding, type Verdict } from './finding.js';
import { untilReady } from './redis/check-redis.js';

/** The test key expires by itself, so the block cache's user needs no right to delete keys. */
const TEST_KEY_TTL_MS = 10_000;

/** Returns a warning if the server's memory settings do not suit a cache. `info` is the reply to `INFO memory`. */
function memoryProblem(info: string): string | undefined {
  if (/^maxmemory:0\s*$/m.test(info)) return 'has no memory limit; set maxmemory, and maxmemory-policy to allkeys-lru';
  if (/^maxmemory_policy:noeviction/m.test(info))
    return 'will refuse new blocks once it is full; set its maxmemory-policy to allkeys-lru';
  return undefined;
}

async function tryBlockCache(redis: RedisConnection, where: string): Promise<Verdict> {
  await untilReady(redis.client);
  const key = redis.key(`final-block:check:${randomUUID()}`);
  await redis.client.set(key, 'check', 'PX', TEST_KEY_TTL_MS);
  if ((await redis.client.get(key)) !== 'check') return warning(`${where} does not keep what is written to it`);
  // The relay works without INFO, so a refusal is not a problem.
  const problem = memoryProblem(await redis.client.info('memory').catch(() => ''));
  return problem ? warning(`${where} ${problem}`) : ok(`${where} can store blocks`);
}

/** Tries the block cache. A problem is only a warning, because the relay then reads its blocks from the mirror. */
export async function checkBlockCache(config: Config, address: RedisAddress): Promise<Finding[]> {
  const where = address.hosts.map(({ host, port }) => `${host}:${port}`).join(', ');
  const redis = await RedisConnection.connect(blockCacheConfig(config, address), quietRuntime());
  try {
    return findingsFor('block cache', [await tryBlockCache(redis, where)]);
  } catch (error) {
    const reason = await diagnoseConnection(error, address);
    const problem = [reason, blockCacheRemedy(reason)].filter(Boolean).join('; ');
    return findingsFor('block cache', [warning(`${where} is not usable, so blocks come from the mirror: ${problem}`)]);
  } finally {
    redis.close();
  }
}
