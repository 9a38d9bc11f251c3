import { LuaScript } from '../../cache/lua-script.js';
import type { RedisConnection } from '../../cache/redis-connection.js';
import { usageOf, type RateLimitStore, type RateLimitUsage } from './rate-limit-store.js';
import { TurnBatcher } from './turn-batcher.js';

/**
 * Increments the counters in KEYS. ARGV holds two values per key: the number of calls to add, and the window's
 * duration. Returns each key's new count and TTL. A TTL longer than the duration is shortened, which handles a window
 * that started before LIMIT_DURATION was lowered.
 */
const INCREMENT = new LuaScript(`
local windows = {}
for k, key in ipairs(KEYS) do
  local calls, duration = ARGV[2 * k - 1], ARGV[2 * k]
  local count = redis.call('INCRBY', key, calls)
  local ttl = redis.call('PTTL', key)
  if ttl < 0 or ttl > tonumber(duration) then
    ttl = tonumber(duration)
    redis.call('PEXPIRE', key, duration)
  end
  windows[k] = {count, ttl}
end
return windows`);

interface Increment {
  key: string;
  limit: number;
  durationMs: number;
}

/**
 * A fixed-window rate limit store in Redis, shared by all replicas. Increments are batched, but the limit is still
 * exact: if a batch of three calls raises a counter from 98 to 101, the calls count as the 99th, 100th and 101st.
 */
export class RedisRateLimitStore implements RateLimitStore {
  readonly #batcher = new TurnBatcher<Increment, RateLimitUsage>((calls) => this.#count(calls));

  constructor(private readonly redis: RedisConnection) {}

  async incrementAndCheck(key: string, limit: number, durationMs: number): Promise<boolean> {
    return (await this.increment(key, limit, durationMs)).limited;
  }

  increment(key: string, limit: number, durationMs: number): Promise<RateLimitUsage> {
    // Batch all keys into one command, because a Redis command takes more CPU time than the rest of a cached read. In a
    // cluster, keys may be on different servers, so each key gets its own batch.
    return this.#batcher.add(this.redis.client.isCluster ? key : '', { key, limit, durationMs });
  }

  async #count(calls: Increment[]): Promise<RateLimitUsage[]> {
    const byKey = new Map<string, { index: number; calls: number; durationMs: number }>();
    const places = calls.map(({ key, limit, durationMs }) => {
      let group = byKey.get(key);
      if (!group) byKey.set(key, (group = { index: byKey.size, calls: 0, durationMs }));
      return { group, limit, position: ++group.calls };
    });
    const keys: string[] = [];
    const args: number[] = [];
    for (const [key, { calls, durationMs }] of byKey) {
      keys.push(this.redis.key(key));
      args.push(calls, durationMs);
    }

    const windows = (await this.redis.run(INCREMENT, keys, args)) as unknown[];
    return places.map(({ group, limit, position }) => {
      const [count, resetInMs] = windows[group.index] as [number, number];
      return usageOf(count - group.calls + position, { limit, resetInMs });
    });
  }
}
