import { fromStored, toStored } from '../../budget/stored-json.js';
import { LuaScript } from '../../cache/lua-script.js';
import type { RedisConnection } from '../../cache/redis-connection.js';
import { unlessUnavailable } from '../../rpc/errors.js';
import { MemoryJournal, type Bounds, type Journal } from './journal.js';

const FLUSH_DELAY_MS = 1000;
/**
 * The maximum number of keys in one write to Redis. Sending transactions uses the same Redis connection, so a large
 * write would delay them.
 */
const KEYS_PER_WRITE = 100;
const TTL_MS = 7 * 86_400_000;

// Appends a batch of items, then trims the journal to its size limits.
//
// KEYS[1] is the index: a sorted set of the journal's keys, ordered by last write. Each key's items are in a list named
// `<index>:<key>`. ARGV[1] is the maximum number of keys, and ARGV[2] is the maximum number of items per key. The
// remaining arguments repeat for each key: the key, the number of items, then the items.
const APPEND = new LuaScript(`
local index, at, time = KEYS[1], 3, redis.call('TIME')
local position = time[1] * 1000000 + time[2]
while ARGV[at] do
  local list, last = index .. ':' .. ARGV[at], at + 1 + ARGV[at + 1]
  if redis.call('RPUSH', list, unpack(ARGV, at + 2, last)) > tonumber(ARGV[2]) then redis.call('LTRIM', list, -ARGV[2], -1) end
  redis.call('PEXPIRE', list, ${TTL_MS})
  position = position + 1
  redis.call('ZADD', index, string.format('%.0f', position), ARGV[at])
  at = last + 1
end
for _, key in ipairs(redis.call('ZRANGE', index, 0, -ARGV[1] - 1)) do redis.call('DEL', index .. ':' .. key) end
redis.call('ZREMRANGEBYRANK', index, 0, -ARGV[1] - 1)
redis.call('PEXPIRE', index, ${TTL_MS})`);

// Returns the items of the ARGV[1] most recently written keys in the index KEYS[1].
const LATEST = new LuaScript(`
local items = {}
for _, key in ipairs(redis.call('ZRANGE', KEYS[1], -ARGV[1], -1)) do
  for _, item in ipairs(redis.call('LRANGE', KEYS[1] .. ':' .. key, 0, -1)) do items[#items + 1] = item end
end
return items`);

/**
 * A journal in Redis with a write-behind buffer. Items are collected in memory and flushed in the background, so
 * requests never wait for the write. While Redis is unavailable, the items stay in the bounded buffer and the flush is
 * retried.
 */
export class RedisJournal<Item> implements Journal<Item> {
  readonly #buffer: MemoryJournal<Item>;
  readonly #index: string;
  #timer?: NodeJS.Timeout;
  #writing = Promise.resolve();
  #closed = false;

  constructor(
    name: string,
    private readonly bounds: Bounds,
    private readonly redis: RedisConnection,
  ) {
    this.#buffer = new MemoryJournal(bounds);
    this.#index = redis.key(`{history}:${name}`);
  }

  append(key: string, item: Item): void {
    if (this.#closed) return;
    this.#buffer.append(key, item);
    this.#timer ??= setTimeout(() => void this.#flush(), FLUSH_DELAY_MS);
  }

  async read(key: string): Promise<Item[]> {
    await this.#flush();
    return this.#parse(await this.redis.call((client) => client.lrange(`${this.#index}:${key}`, 0, -1)));
  }

  async latest(keys: number): Promise<Item[]> {
    await this.#flush();
    return this.#parse((await this.redis.run(LATEST, [this.#index], [keys])) as string[]);
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.#flush();
  }

  /**
   * Parses stored items and removes duplicates. A write that timed out may still have succeeded, in which case the
   * retry stored its items a second time.
   */
  #parse(texts: string[]): Item[] {
    return [...new Set(texts)].map((text) => fromStored(text) as Item);
  }

  #flush(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    return (this.#writing = this.#writing.then(() => this.#write()));
  }

  async #write(): Promise<void> {
    const entries = this.#buffer.takeAll();
    while (entries.length > 0) {
      const batch = entries
        .slice(0, KEYS_PER_WRITE)
        .flatMap(([key, items]) => [key, items.length, ...items.map((item) => toStored(item))]);
      const args = [this.bounds.keys, this.bounds.itemsPerKey, ...batch];
      if ((await this.redis.run(APPEND, [this.#index], args).catch(unlessUnavailable)) === undefined) break;
      entries.splice(0, KEYS_PER_WRITE);
    }
    if (entries.length === 0) return;
    // Redis is unavailable. Put the unwritten items back in the buffer, ahead of any that arrived during the write.
    // `append` also schedules the retry.
    for (const [key, items] of [...entries, ...this.#buffer.takeAll()])
      for (const item of items) this.append(key, item);
  }
}
