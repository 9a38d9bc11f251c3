// The relay's caches and its Redis connection.
//
// `Caches` creates named key-value stores (`CacheService`), in Redis if it is enabled and otherwise in memory.
// `RedisConnection` adds timeouts and Lua scripts to the ioredis client; every Redis store in the relay uses it.
// `boundedMap` is an LRU map, and `InFlight` deduplicates concurrent requests.

import { Counter, Gauge } from 'prom-client';
import type { Runtime } from '../telemetry/runtime.js';
import type { CacheService } from './cache-service.js';
import { LruCacheService } from './lru-cache-service.js';
import { RedisCacheService } from './redis-cache-service.js';
import type { RedisConnection } from './redis-connection.js';

/** Creates a separate cache for each component, so that filling one in-memory cache never evicts another's entries. */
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

  /** Includes an in-memory cache in the `rpc_relay_cache` gauge, which reports the total number of entries. */
  track(cache: { size: number }): void {
    this.#local.push(cache);
  }

  /**
   * Creates a cache. With Redis, `name` is the prefix of its keys. Without Redis, `maxBytes` limits its size in memory.
   */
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
