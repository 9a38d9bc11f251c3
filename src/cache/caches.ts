import { Counter, Gauge } from 'prom-client';
import type { Runtime } from '../telemetry/runtime.js';
import type { CacheService } from './cache-service.js';
import { LruCacheService } from './lru-cache-service.js';
import { RedisCacheService } from './redis-cache-service.js';
import type { RedisConnection } from './redis-connection.js';

/** Gives each user a cache of its own, so that one user's pressure never evicts another's entries. */
export class Caches {
  readonly #local: { size: number }[] = [];
  readonly #calls: Counter<'callingMethod' | 'cacheType' | 'method'>;

  constructor(
    private readonly redis: RedisConnection | undefined,
    private readonly runtime: Runtime,
  ) {
    const registers = [runtime.registry];
    const entries: Gauge = new Gauge({
      name: 'rpc_relay_cache',
      help: "Entries in this replica's caches",
      registers,
      collect: () => entries.set(this.#local.reduce((sum, cache) => sum + cache.size, 0)),
    });
    this.#calls = new Counter({
      name: 'rpc_cache_service_methods_counter',
      help: 'Calls to the store of plans, filters and shared blocks',
      labelNames: ['callingMethod', 'cacheType', 'method'],
      registers,
    });
  }

  /** Adds a cache that is kept elsewhere to the count of entries. */
  track(cache: { size: number }): void {
    this.#local.push(cache);
  }

  /** `name` starts the keys in Redis. `maxBytes` bounds the cache where there is no Redis. */
  open(name: string, { maxBytes }: { maxBytes: number }): CacheService {
    const store = this.redis
      ? new RedisCacheService(name, this.redis)
      : new LruCacheService(maxBytes, this.runtime.clock);
    if (store instanceof LruCacheService) this.track(store);

    const counted = (method: keyof CacheService): CacheService => {
      this.#calls.inc({ callingMethod: name, cacheType: this.redis ? 'redis' : 'lru', method });
      return store;
    };
    return {
      get: (key) => counted('get').get(key),
      set: (key, value, ttlMs) => counted('set').set(key, value, ttlMs),
      compareAndSet: (key, change) => counted('compareAndSet').compareAndSet(key, change),
      delete: (key) => counted('delete').delete(key),
    };
  }
}
