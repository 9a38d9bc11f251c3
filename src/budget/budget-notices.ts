import type { RedisConnection } from '../cache/redis-connection.js';
import { parseIp } from '../config/values/ip.js';
import type { Config } from '../config/load-config.js';
import { PLAN_TIERS } from '../config/plans/plans-schema.js';
import { formatHbar } from '../hedera/units.js';
import type { LimitPolicy } from './limit-policy.js';

const UNITS_MS = { day: 86_400_000, hour: 3_600_000, minute: 60_000, second: 1000, millisecond: 1 };

function describePeriod(periodMs: number): string {
  const [unit, unitMs] = Object.entries(UNITS_MS).find(([, ms]) => periodMs % ms === 0) ?? ['millisecond', 1];
  return `every ${periodMs === unitMs ? unit : `${periodMs / unitMs} ${unit}s`}`;
}

function dailyHbar(tinybars: bigint, windowMs: number): string {
  const hbar = Number(formatHbar((tinybars * BigInt(UNITS_MS.day)) / BigInt(windowMs)));
  return hbar.toLocaleString('en', hbar < 1 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 2 });
}

function isLocal({ HEDERA_NETWORK: network }: Config): boolean {
  if (typeof network === 'string') return network === 'devnet';
  const hosts = Object.keys(network).map((address) => address.replace(/:\d+$/, ''));
  return hosts.every((host) => host === 'localhost' || parseIp(host)?.range() === 'loopback');
}

/** Describes the configured budget in one line. */
export function budgetSummary(config: Config, policy: LimitPolicy, filePlans: number): string {
  if (!policy.enabled) return 'off: spending is measured but not limited';
  const tiers = PLAN_TIERS.map((tier) => `${tier} ${formatHbar(policy.tierLimit(tier))}`).join(', ');
  const { HBAR_RATE_LIMIT_TINYBAR: total, HBAR_RATE_LIMIT_DURATION: windowMs } = config;
  return [
    `${formatHbar(total)} HBAR ${describePeriod(windowMs)} (${tiers})`,
    ...(windowMs === UNITS_MS.day ? [] : [`which is ${dailyHbar(total, windowMs)} HBAR a day`]),
    ...(filePlans > 0 ? [`${filePlans} configured plan${filePlans > 1 ? 's' : ''}`] : []),
    ...(config.HBAR_SHADOW_MODE ? ['in shadow mode, so not enforced'] : []),
  ].join(', ');
}

/** Yields warnings about budget settings that are valid but probably unintended. */
export function* budgetWarnings(config: Config, policy: LimitPolicy): Generator<string> {
  if (!policy.enabled) {
    yield 'HBAR_RATE_LIMIT_TINYBAR is 0, so nothing limits what the operator pays';
    return;
  }
  if (config.HBAR_SHADOW_MODE) yield 'HBAR_SHADOW_MODE is on, so the budget refuses nothing';
  for (const [index, tier] of PLAN_TIERS.entries()) {
    for (const lower of PLAN_TIERS.slice(0, index)) {
      if (policy.tierLimit(tier) < policy.tierLimit(lower))
        yield `HBAR_RATE_LIMIT_${tier} is below HBAR_RATE_LIMIT_${lower}`;
    }
  }
  if (policy.tierLimit('BASIC') > config.HBAR_RATE_LIMIT_TINYBAR) {
    yield 'HBAR_RATE_LIMIT_BASIC is above HBAR_RATE_LIMIT_TINYBAR, so one stranger can spend the whole budget';
  }
  if (!config.REDIS_ENABLED && !isLocal(config)) {
    yield 'Without Redis the budget holds for one process only: replicas do not see what the others have in flight';
  }
}

/** Returns a warning if the Redis server is too old or may evict keys, or undefined if it is suitable. */
export async function redisProblem(redis: RedisConnection): Promise<string | undefined> {
  const server = await redis.call((client) => client.info('server'));
  const [, version, major, minor] = /^redis_version:((\d+)\.(\d+)\S*)/m.exec(server) ?? [];
  if (version && Number(major) * 100 + Number(minor) < 602)
    return `Redis ${version} is too old; the relay needs 6.2 or later`;
  const memory = await redis.call((client) => client.info('memory'));
  const policy = /^maxmemory_policy:(\S+)/m.exec(memory)?.[1] ?? 'noeviction';
  if (policy === 'noeviction' || /^maxmemory:0\s/m.test(memory)) return undefined;
  return `Redis may evict keys (maxmemory-policy ${policy}) and so forget what was spent; set it to noeviction`;
}
