import { once } from 'node:events';
import { redisProblem } from '../../budget/budget-notices.js';
import { RedisConnection } from '../../cache/redis-connection.js';
import type { Config } from '../../config/load-config.js';
import { UnavailableError } from '../../rpc/errors.js';
import { failed, ok, quietRuntime, type Verdict } from './finding.js';

const CONNECT_MS = 3000;
/** A replica and a user who may not write refuse this, and it changes nothing where it is allowed. */
const TRIAL_WRITE = "return redis.call('DEL', KEYS[1])";

/** Redis's own words, or the socket's. Neither repeats a password. */
function reasonOf(error: unknown): string {
  const cause = error instanceof UnavailableError && error.cause !== undefined ? error.cause : error;
  const { name, message, code } = cause as NodeJS.ErrnoException;
  // A name with several addresses fails with an error that has only a code.
  return name === 'AbortError' ? `no answer within ${CONNECT_MS} ms` : message || (code ?? name);
}

export async function checkRedis(config: Config): Promise<Verdict> {
  const { topology, hosts, db } = config.REDIS_URL;
  const where = `${hosts.map(({ host, port }) => `${host}:${port}`).join(', ')} (${topology})`;
  const redis = await RedisConnection.open({ ...config, REDIS_URL: { ...config.REDIS_URL, db: 0 } }, quietRuntime());
  try {
    // It keeps connecting, so the next attempt tells why the first one failed.
    if (redis.client.status !== 'ready') await once(redis.client, 'ready', { signal: AbortSignal.timeout(CONNECT_MS) });
    // Selected here, since a connection that fails to select it only drops and tries again.
    if (db > 0) await redis.call((client) => client.select(db));
    await redis.call((client) => client.eval(TRIAL_WRITE, 1, redis.key('check')));
    const problem = await redisProblem(redis);
    return problem === undefined ? ok(`${where} takes writes and evicts nothing`) : failed(`${where}: ${problem}`);
  } catch (error) {
    return failed(`${where}: ${reasonOf(error)}`);
  } finally {
    redis.close();
  }
}
