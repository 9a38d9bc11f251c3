import { LuaScript } from '../../cache/lua-script.js';
import type { RedisConnection } from '../../cache/redis-connection.js';
import { toJson } from '../http/reply.js';
import { MAX_AUDIT_ENTRIES, type AuditEntry, type AuditStore } from './audit-store.js';

// KEYS[1] is a sorted set of entries. Each has a higher score than the one before, so no clock can reorder them.
// Removes the entry ARGV[2], then adds the entry ARGV[1], and keeps the newest ARGV[3]. Either entry may be empty.
const WRITE = new LuaScript(`
redis.call('ZREM', KEYS[1], ARGV[2])
if ARGV[1] == '' then return end
local newestScore = redis.call('ZREVRANGE', KEYS[1], 0, 0, 'WITHSCORES')[2] or 0
redis.call('ZADD', KEYS[1], newestScore + 1, ARGV[1])
redis.call('ZREMRANGEBYRANK', KEYS[1], 0, -ARGV[3] - 1)`);

// Returns the number of entries, and the entries from position ARGV[1] to ARGV[2], where 0 is the newest.
const READ = new LuaScript(
  `return { redis.call('ZCARD', KEYS[1]), redis.call('ZREVRANGE', KEYS[1], ARGV[1], ARGV[2]) }`,
);

/** Keeps the audit log in Redis, where all replicas share it. */
export class RedisAuditStore implements AuditStore {
  readonly #keys: string[];

  constructor(
    private readonly redis: RedisConnection,
    private readonly maxEntries = MAX_AUDIT_ENTRIES,
  ) {
    this.#keys = [redis.key('audit')];
  }

  async add(entry: AuditEntry, replaced?: AuditEntry): Promise<void> {
    await this.redis.run(WRITE, this.#keys, [toJson(entry), replaced ? toJson(replaced) : '', this.maxEntries]);
  }

  async remove(entry: AuditEntry): Promise<void> {
    await this.redis.run(WRITE, this.#keys, ['', toJson(entry), this.maxEntries]);
  }

  async read({ offset, limit }: { offset: number; limit: number }): ReturnType<AuditStore['read']> {
    const [total, texts] = (await this.redis.run(READ, this.#keys, [offset, offset + limit - 1])) as [number, string[]];
    return { total, entries: texts.map((text) => JSON.parse(text) as AuditEntry) };
  }
}
