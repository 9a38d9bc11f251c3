import type { CacheService } from './cache-service.js';
import { LuaScript } from './lua-script.js';
import type { RedisConnection } from './redis-connection.js';

/**
 * Sets KEYS[1] only if it has the expected value, and returns 1 if it did. ARGV holds a flag ('1' if the key is
 * expected to exist), the expected value, the new value, and the TTL in milliseconds (empty for no expiry).
 */
const COMPARE_AND_SET = new LuaScript(`
local expected = ARGV[1] == '1' and ARGV[2]
if redis.call('GET', KEYS[1]) ~= expected then return 0 end
if ARGV[4] == '' then redis.call('SET', KEYS[1], ARGV[3]) else redis.call('SET', KEYS[1], ARGV[3], 'PX', ARGV[4]) end
return 1`);

const wholeMs = (ttlMs: number): number => Math.max(1, Math.ceil(ttlMs));

export class RedisCacheService implements CacheService {
  constructor(
    private readonly name: string,
    private readonly redis: RedisConnection,
  ) {}

  async get(key: string): Promise<string | undefined> {
    return (await this.redis.call((client) => client.get(this.#key(key)))) ?? undefined;
  }

  async set(key: string, value: string, ttlMs?: number): Promise<void> {
    await this.redis.call((client) =>
      ttlMs === undefined ? client.set(this.#key(key), value) : client.set(this.#key(key), value, 'PX', wholeMs(ttlMs)),
    );
  }

  async compareAndSet(
    ...[key, { expected, value, ttlMs }]: Parameters<CacheService['compareAndSet']>
  ): Promise<boolean> {
    const args = [expected === undefined ? 0 : 1, expected ?? '', value, ttlMs === undefined ? '' : wholeMs(ttlMs)];
    return (await this.redis.run(COMPARE_AND_SET, [this.#key(key)], args)) === 1;
  }

  async delete(key: string): Promise<boolean> {
    return (await this.redis.call((client) => client.del(this.#key(key)))) === 1;
  }

  #key(key: string): string {
    return this.redis.key(`${this.name}:${key}`);
  }
}
