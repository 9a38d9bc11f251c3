import { once } from 'node:events';
import { redisProblem } from '../../budget/budget-notices.js';
import { ANOTHER_CHAIN, GENESIS_KEY } from '../../budget/private-chain.js';
import { RedisConnection } from '../../cache/redis-connection.js';
import type { KeyRecord } from '../../config/keys/keys-records.js';
import { unknownPlanWarnings } from '../../config/keys/unknown-plans.js';
import type { Config } from '../../config/load-config.js';
import type { PlanDefinition } from '../../config/plans/plans-schema.js';
import { UnavailableError } from '../../rpc/errors.js';
import { findingsFor, failed, ok, quietRuntime, warning, type Finding } from './finding.js';

const CONNECT_MS = 3000;
/**
 * A script that tests for write access. It fails on a read-only Redis replica, or for a user without write permission.
 * Otherwise it deletes an unused key, which changes nothing.
 */
const WRITE_PROBE = "return redis.call('DEL', KEYS[1])";

/** Returns the underlying error message from Redis or the socket. Neither kind of message contains the password. */
function reasonOf(error: unknown): string {
  const cause = error instanceof UnavailableError && error.cause !== undefined ? error.cause : error;
  const { name, message, code } = cause as NodeJS.ErrnoException;
  // If a host name resolves to several addresses, the connection error has a code but an empty message.
  return name === 'AbortError' ? `no answer within ${CONNECT_MS} ms` : message || (code ?? name);
}

/**
 * Returns warnings about API keys in Redis whose plan does not exist. The records are read directly (see
 * docs/storage.md), because the relay's usual code for reading them would register this process as a running relay.
 */
async function keysWithoutPlans(redis: RedisConnection, inFile: PlanDefinition[]): Promise<string[]> {
  const keys: KeyRecord[] = [];
  let cursor = '0';
  do {
    const [next, fields] = await redis.call((client) =>
      client.hscan(redis.key('{access}:records'), cursor, 'MATCH', 'key:*', 'COUNT', 1000),
    );
    for (const json of fields.filter((_, index) => index % 2 === 1)) keys.push(JSON.parse(json) as KeyRecord);
    cursor = next;
  } while (cursor !== '0');
  const exists = async (id: string): Promise<boolean> =>
    (await redis.call((client) => client.exists(redis.key(`plan:id:${id}`)))) > 0;
  return unknownPlanWarnings(keys, new Map(inFile.map((plan) => [plan.id, plan])), exists);
}

interface CheckInputs {
  /**
   * The plans from the plans file. If given, the check also looks for API keys whose plan is in neither the file nor
   * Redis.
   */
  plans?: PlanDefinition[];
  /** The hash of block 0 according to the mirror, used to detect Redis data left over from another chain. */
  genesis?: string;
}

/** Checks that Redis is reachable, accepts writes, is recent enough and does not evict keys. */
export async function checkRedis(config: Config, { plans, genesis }: CheckInputs): Promise<Finding[]> {
  const { topology, hosts, db } = config.REDIS_URL;
  const where = `${hosts.map(({ host, port }) => `${host}:${port}`).join(', ')} (${topology})`;
  const redis = await RedisConnection.open({ ...config, REDIS_URL: { ...config.REDIS_URL, db: 0 } }, quietRuntime());
  try {
    // If the first attempt to connect failed, the client keeps retrying. Wait for the next attempt, which either
    // succeeds or rejects with the reason for the failure.
    if (redis.client.status !== 'ready') await once(redis.client, 'ready', { signal: AbortSignal.timeout(CONNECT_MS) });
    // Select the database as a separate command, so that a failure is reported. If the client selected it while
    // connecting, a failure would only make the client disconnect and retry.
    if (db > 0) await redis.call((client) => client.select(db));
    await redis.call((client) => client.eval(WRITE_PROBE, 1, redis.key('check')));
    const problem = await redisProblem(redis);
    const verdict =
      problem === undefined ? ok(`${where} takes writes and evicts nothing`) : failed(`${where}: ${problem}`);
    const unknown = plans ? await keysWithoutPlans(redis, plans) : [];
    const stored = genesis && (await redis.call((client) => client.get(redis.key(GENESIS_KEY))));
    const stale = stored && stored !== genesis ? [warning(ANOTHER_CHAIN)] : [];
    return [...findingsFor('redis', [verdict, ...stale]), ...findingsFor('keys', unknown.map(warning))];
  } catch (error) {
    return findingsFor('redis', [failed(`${where}: ${reasonOf(error)}`)]);
  } finally {
    redis.close();
  }
}
