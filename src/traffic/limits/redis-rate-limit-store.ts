import { LuaScript } from '../../cache/lua-script.js';
import type { RedisConnection } from '../../cache/redis-connection.js';
import { usageOf, type RateLimitStore, type RateLimitUsage } from './rate-limit-store.js';
import { TurnBatcher } from './turn-batcher.js';

/** Also shortens a window that was opened under a longer LIMIT_DURATION. */
const INCREMENT = new LuaScript(`
local count = redis.call('INCRBY', KEYS[1], ARGV[1])
local ttl = redis.call('PTTL', KEYS[1])
if ttl < 0 or ttl > tonumber(ARGV[2]) then
  ttl = tonumber(ARGV[2])
  redis.call('PEXPIRE', KEYS[1], ARGV[2])
end
return {count, ttl}`);

/** Counts for all replicas. Calls that go to Redis together each get a number of their own, so the limit is exact. */
export class RedisRateLimitStore implements RateLimitStore {
  readonly #batcher: TurnBatcher<{ limit: number; durationMs: number }, RateLimitUsage>;

  constructor(redis: RedisConnection) {
    this.#batcher = new TurnBatcher(async (key, calls) => {
      const reply = await redis.run(INCREMENT, [redis.key(key)], [calls.length, calls[0].durationMs]);
      const [count, resetInMs] = reply as [number, number];
      const before = count - calls.length;
      return calls.map(({ limit }, index) => usageOf(before + index + 1, { limit, resetInMs }));
    });
  }

  async incrementAndCheck(key: string, limit: number, durationMs: number): Promise<boolean> {
    return (await this.increment(key, limit, durationMs)).limited;
  }

  increment(key: string, limit: number, durationMs: number): Promise<RateLimitUsage> {
    return this.#batcher.add(key, { limit, durationMs });
  }
}
