// Tests Redis by using it as the relay does. `refused-commands.ts` tries every command, and `exercise-stores.ts` runs
// the relay's own stores and scripts. Both write only to temporary keys (`scratch-redis.ts`).

import { once } from 'node:events';
import { Command, type Cluster } from 'ioredis';
import { redisProblem } from '../../../budget/budget-notices.js';
import { ANOTHER_CHAIN, GENESIS_KEY } from '../../../budget/private-chain.js';
import { diagnoseConnection, type RedisClient } from '../../../cache/redis-client.js';
import { RedisConnection } from '../../../cache/redis-connection.js';
import { redisErrorText, redisRemedy } from '../../../cache/redis-errors.js';
import type { KeyRecord } from '../../../config/keys/keys-records.js';
import { unknownPlanWarnings } from '../../../config/keys/unknown-plans.js';
import type { Config } from '../../../config/load-config.js';
import type { PlanDefinition } from '../../../config/plans/plans-schema.js';
import { unlessUnavailable } from '../../../rpc/errors.js';
import { findingsFor, failed, ok, quietRuntime, warning, type Finding, type Verdict } from '../finding.js';
import { exerciseStores } from './exercise-stores.js';
import { commandsOf, refusedCommands, type RefusedCommand } from './refused-commands.js';
import { ScratchRedis } from './scratch-redis.js';

const CONNECT_MS = 3000;
const CLUSTER_SLOTS = 16_384;
/** Operators often deny INFO as part of `@dangerous`, and a relay seems to work without it until Redis restarts. */
const WHY_INFO_IS_NEEDED =
  'without INFO the relay misses a restart or failover of Redis, and may lose spending and queued transactions';
const UNCHECKED_WITHOUT_INFO = "INFO is refused, so the server's version and eviction policy were not checked";

export interface CheckInputs {
  /**
   * The plans from the plans file. If given, the check also looks for API keys whose plan is in neither the file nor
   * Redis.
   */
  plans?: PlanDefinition[];
  /** The hash of block 0 according to the mirror, used to detect Redis data left over from another chain. */
  genesis?: string;
}

/** A Redis server that takes writes: the only one, or one master of a cluster. */
interface Master {
  client: RedisClient;
  /** A temporary key that this server holds. */
  scratchKey: string;
}

/**
 * Waits until the client is ready, or throws its first error. A cluster client is given the full time even after an
 * error, because it may still succeed through another node.
 */
export async function untilReady(client: RedisClient): Promise<void> {
  const signal = AbortSignal.timeout(CONNECT_MS);
  let firstError: unknown;
  while (client.status !== 'ready') {
    try {
      await once(client, 'ready', { signal });
    } catch (error) {
      firstError ??= signal.aborted ? new Error(`no connection within ${CONNECT_MS} ms`) : error;
      if (signal.aborted || !client.isCluster) throw firstError;
    }
  }
}

/** Lists the masters. Each master of a cluster has its own ACL and memory settings, so each has to be checked. */
function mastersOf(redis: ScratchRedis): Master[] {
  if (!redis.client.isCluster) return [{ client: redis.client, scratchKey: redis.key('command') }];
  const cluster = redis.client as Cluster;
  const keyPrefix = redis.key('command');
  return cluster.nodes('master').flatMap((client) => {
    const address = `${client.options.host ?? ''}:${client.options.port ?? ''}`;
    // Try key names until one hashes to a slot of this master.
    for (let suffix = 0; suffix < CLUSTER_SLOTS; suffix++) {
      const scratchKey = `${keyPrefix}:${suffix}`;
      if (cluster.slots[new Command('get', [scratchKey]).getSlot()]?.[0] === address) return { client, scratchKey };
    }
    return [];
  });
}

function describeRefusals(refused: RefusedCommand[]): string[] {
  const named = (wanted: RefusedCommand['refusal']): string[] => [
    ...new Set(refused.filter(({ refusal }) => refusal === wanted).map(({ command }) => command)),
  ];
  const [denied, unknown] = [named('denied'), named('unknown')];
  const reasonFor = (commands: string[]): string => (commands.includes('INFO') ? `; ${WHY_INFO_IS_NEEDED}` : '');
  const problems: string[] = [];
  if (denied.length > 0) {
    const rules = denied.map((command) => `+${command.toLowerCase()}`).join(' ');
    problems.push(`the user may not run ${denied.join(', ')}; add ${rules} to its ACL${reasonFor(denied)}`);
  }
  if (unknown.length > 0) {
    const remedy = 'use Redis 6.2 or later, or Valkey, with no command renamed';
    problems.push(`the server lacks ${unknown.join(', ')}; ${remedy}${reasonFor(unknown)}`);
  }
  return problems;
}

function withRemedy(text: string): string {
  const remedy = redisRemedy(text);
  return remedy ? `${text}; ${remedy}` : text;
}

/** Returns the reasons why the relay could not work with this Redis, each with its remedy, or else any warnings. */
async function findProblems(redis: ScratchRedis, config: Config): Promise<Verdict[]> {
  const masters = mastersOf(redis);
  const refused = (await Promise.all(masters.map(({ scratchKey }) => refusedCommands(redis, scratchKey)))).flat();
  // A read-only relay never runs the scripts that queue transactions and record spending, so it may not need a refused
  // command. Running its stores shows which scripts it does use. Their keys can only be removed with DEL and PEXPIRE.
  const isCertainlyNeeded = ({ command }: RefusedCommand): boolean =>
    !config.READ_ONLY || command === 'DEL' || command === 'PEXPIRE';
  if (refused.some(isCertainlyNeeded)) return describeRefusals(refused).map(failed);

  // A command that fails here is kept in `redis.failures`.
  await exerciseStores(redis, config)
    .catch(unlessUnavailable)
    .finally(() => redis.deleteKeys());
  const needed = commandsOf(redis.scripts);
  // A read-only relay has no spending or queues to recover after a restart of Redis, so it can do without INFO.
  const missing = refused.filter(({ command }) => needed.includes(command) && command !== 'INFO');
  if (missing.length > 0) return describeRefusals(missing).map(failed);
  if (redis.failures.length > 0) throw redis.failures[0];
  if (refused.some(({ command }) => command === 'INFO')) return [warning(UNCHECKED_WITHOUT_INFO)];

  const connections = masters.map(({ client }) => new RedisConnection(client, config, quietRuntime()));
  const problems = await Promise.all(connections.map(redisProblem));
  return [...new Set(problems.filter((problem) => problem !== undefined))].map(failed);
}

/**
 * Returns warnings about API keys in Redis whose plan does not exist. The records are read directly (see
 * docs/storage.md), because the relay's usual code for reading them would register this process as a running relay.
 */
async function keysWithoutPlans(redis: RedisConnection, inFile: PlanDefinition[]): Promise<string[]> {
  const keys: KeyRecord[] = [];
  let cursor = '0';
  do {
    const [next, fields] = await redis.client.hscan(
      redis.key('{access}:records'),
      cursor,
      'MATCH',
      'key:*',
      'COUNT',
      1000,
    );
    for (const json of fields.filter((_, index) => index % 2 === 1)) keys.push(JSON.parse(json) as KeyRecord);
    cursor = next;
  } while (cursor !== '0');
  const exists = async (id: string): Promise<boolean> =>
    (await redis.call((client) => client.exists(redis.key(`plan:id:${id}`)))) > 0;
  return unknownPlanWarnings(keys, new Map(inFile.map((plan) => [plan.id, plan])), exists);
}

/** Reads the relay's live data, and warns about anything that does not fit the settings. */
async function checkStoredData(redis: RedisConnection, { plans, genesis }: CheckInputs): Promise<Finding[]> {
  const stored = genesis && (await redis.call((client) => client.get(redis.key(GENESIS_KEY))));
  const stale = stored && stored !== genesis ? [warning(ANOTHER_CHAIN)] : [];
  const unreadable = (error: unknown): string[] => [
    `The keys' plans were not checked: ${withRemedy(redisErrorText(error))}`,
  ];
  const unknown = plans ? await keysWithoutPlans(redis, plans).catch(unreadable) : [];
  return [...findingsFor('redis', stale), ...findingsFor('keys', unknown.map(warning))];
}

/** Checks that Redis is reachable, runs the relay's commands and scripts, is recent enough and does not evict keys. */
export async function checkRedis(config: Config, inputs: CheckInputs): Promise<Finding[]> {
  const { topology, hosts } = config.REDIS_URL;
  const where = `${hosts.map(({ host, port }) => `${host}:${port}`).join(', ')} (${topology})`;
  const report = (problems: Verdict[]): Finding[] =>
    findingsFor(
      'redis',
      problems.map(({ status, detail }) => ({ status, detail: `${where}: ${detail}` })),
    );

  const live = await RedisConnection.connect(config, quietRuntime());
  // The ready check of ioredis sends INFO, and prints a warning of its own if that is refused. We report that below.
  if (!live.client.isCluster) live.client.options.enableReadyCheck = false;
  // If one node of a cluster is unreachable, commands fail with a vague error. The connection's error is more useful.
  let connectionError: unknown;
  try {
    await untilReady(live.client);
    live.client.once('error', (error: unknown) => (connectionError = error));
    // Allow extra time, because the first command for each node of a cluster also has to open a connection.
    const scratch = new ScratchRedis(live.client, {
      ...config,
      REDIS_TIMEOUT_MS: config.REDIS_TIMEOUT_MS + CONNECT_MS,
    });
    const problems = await findProblems(scratch, config);
    if (problems.length > 0) return report(problems);
    const works = ok(`${where} runs the relay's scripts and evicts nothing`);
    return [...findingsFor('redis', [works]), ...(await checkStoredData(live, inputs))];
  } catch (error) {
    return report([failed(withRemedy(await diagnoseConnection(connectionError ?? error, config.REDIS_URL)))]);
  } finally {
    live.close();
  }
}
