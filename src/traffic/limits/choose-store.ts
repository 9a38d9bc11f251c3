import type { RedisConnection } from '../../cache/redis-connection.js';
import { ConfigError } from '../../config/config-error.js';
import type { Config } from '../../config/load-config.js';
import { UnavailableError } from '../../rpc/errors.js';
import { withDeadline } from '../../scheduling/with-deadline.js';
import type { Runtime } from '../../telemetry/runtime.js';
import { LruRateLimitStore } from './lru-rate-limit-store.js';
import type { RateLimitStore, RateLimitUsage } from './rate-limit-store.js';
import { RedisRateLimitStore } from './redis-rate-limit-store.js';

const ERROR_LOG_INTERVAL_MS = 10_000;

/** The result of counting a call. `resetInMs` is absent if the store does not report when the rate limit resets. */
export type Usage = Pick<RateLimitUsage, 'limited'> & Partial<RateLimitUsage>;

export interface ChosenStore {
  /** The store's name, in upper case. */
  name: string;
  /**
   * Counts one call. On failure, the promise rejects with UnavailableError. Never throws synchronously, and never
   * hangs.
   */
  increment(key: string, limit: number, durationMs: number): Usage | Promise<Usage>;
}

interface Parts {
  config: Config;
  runtime: Runtime;
  redis?: RedisConnection;
  stores?: ReadonlyMap<string, RateLimitStore>;
}

/** Wraps a plugin's store so that it has the same timeout as Redis, and reports every failure as UnavailableError. */
function wrapPluginStore(name: string, store: RateLimitStore, { config, runtime }: Parts): ChosenStore {
  const timeoutError = (): Error => new Error(`no answer within ${config.REDIS_TIMEOUT_MS} ms`);
  const callStore = async (...call: Parameters<ChosenStore['increment']>): Promise<Usage> => {
    if (!store.increment) return { limited: await store.incrementAndCheck(...call) };
    const { limited, resetInMs } = await store.increment(...call);
    return { limited, resetInMs: Number.isFinite(resetInMs) ? resetInMs : undefined };
  };
  let loggedAtMs = -Infinity;
  const failed = (error: unknown): never => {
    if (runtime.clock.now() - loggedAtMs >= ERROR_LOG_INTERVAL_MS) {
      loggedAtMs = runtime.clock.now();
      runtime.logger.error({ err: error, store: name }, 'The rate limit store failed');
    }
    throw new UnavailableError('relay', `the rate limit store ${name} failed`, error);
  };
  return {
    name,
    increment: (...call) => withDeadline(callStore(...call), config.REDIS_TIMEOUT_MS, timeoutError).catch(failed),
  };
}

/**
 * Returns the rate limit store that IP_RATE_LIMIT_STORE selects. Throws ConfigError if that store is not available, or
 * if two stores have the same name.
 */
export function chooseStore(parts: Parts): ChosenStore {
  const { config, runtime, redis, stores = new Map<string, RateLimitStore>() } = parts;
  const names = ['LRU', 'REDIS', ...[...stores.keys()].map((name) => name.toUpperCase())];
  const duplicate = names.find((name, index) => names.indexOf(name) !== index);
  if (duplicate) throw new ConfigError([`RELAY_PLUGINS: there is more than one rate limit store named ${duplicate}`]);

  const name = config.IP_RATE_LIMIT_STORE?.toUpperCase() ?? (redis ? 'REDIS' : 'LRU');
  const pluginStore = [...stores].find(([given]) => given.toUpperCase() === name)?.[1];
  if (pluginStore) return wrapPluginStore(name, pluginStore, parts);

  const usable = names.filter((known) => known !== 'REDIS' || redis);
  if (!usable.includes(name)) throw new ConfigError([`IP_RATE_LIMIT_STORE must be one of ${usable.join(', ')}`]);
  const store = name === 'REDIS' && redis ? new RedisRateLimitStore(redis) : new LruRateLimitStore(runtime.clock);
  return { name, increment: store.increment.bind(store) };
}
