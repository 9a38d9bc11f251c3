import { once } from 'node:events';
import { redisProblem } from '../../budget/budget-notices.js';
import { ANOTHER_CHAIN, GENESIS_KEY } from '../../budget/private-chain.js';
import { RedisConnection } from '../../cache/redis-connection.js';
import type { KeyRecord } from '../../config/keys/keys-records.js';
import { unknownPlanWarnings } from '../../config/keys/unknown-plans.js';
import type { Config } from '../../config/load-config.js';
import type { PlanDefinition } from '../../config/plans/plans-schema.js';
import { UnavailableError } from '../../rpc/errors.js';
import { about, failed, ok, quietRuntime, warning, type Finding } from './finding.js';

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

/** Read as docs/storage.md lays them out, since opening the relay's own store would announce a replica. */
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

interface Known {
  /** Of the file. With them it also looks for API keys whose plan is neither among them nor in Redis. */
  plans?: PlanDefinition[];
  /** As the mirror has it. */
  genesis?: string;
}

export async function checkRedis(config: Config, { plans, genesis }: Known): Promise<Finding[]> {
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
    const verdict =
      problem === undefined ? ok(`${where} takes writes and evicts nothing`) : failed(`${where}: ${problem}`);
    const unknown = plans ? await keysWithoutPlans(redis, plans) : [];
    const stored = genesis && (await redis.call((client) => client.get(redis.key(GENESIS_KEY))));
    const stale = stored && stored !== genesis ? [warning(ANOTHER_CHAIN)] : [];
    return [...about('redis', [verdict, ...stale]), ...about('keys', unknown.map(warning))];
  } catch (error) {
    return about('redis', [failed(`${where}: ${reasonOf(error)}`)]);
  } finally {
    redis.close();
  }
}
