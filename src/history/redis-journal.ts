import { fromStored, toStored } from '../budget/stored-json.js';
import { LuaScript } from '../cache/lua-script.js';
import type { RedisConnection } from '../cache/redis-connection.js';
import { unlessUnavailable } from '../rpc/errors.js';
import { MemoryJournal, type Bounds, type Journal } from './journal.js';

const WRITE_AFTER_MS = 1000;
/** A send's commands share the connection, and may stand behind one write. */
const KEYS_PER_WRITE = 100;
const KEEP_MS = 7 * 86_400_000;

// KEYS[1] orders the keys, and each has a list under its name. After the bounds come a key, a count, and its items.
const APPEND = new LuaScript(`
local index, at, time = KEYS[1], 3, redis.call('TIME')
local position = time[1] * 1000000 + time[2]
while ARGV[at] do
  local list, last = index .. ':' .. ARGV[at], at + 1 + ARGV[at + 1]
  if redis.call('RPUSH', list, unpack(ARGV, at + 2, last)) > tonumber(ARGV[2]) then redis.call('LTRIM', list, -ARGV[2], -1) end
  redis.call('PEXPIRE', list, ${KEEP_MS})
  position = position + 1
  redis.call('ZADD', index, string.format('%.0f', position), ARGV[at])
  at = last + 1
end
for _, key in ipairs(redis.call('ZRANGE', index, 0, -ARGV[1] - 1)) do redis.call('DEL', index .. ':' .. key) end
redis.call('ZREMRANGEBYRANK', index, 0, -ARGV[1] - 1)
redis.call('PEXPIRE', index, ${KEEP_MS})`);

const LATEST = new LuaScript(`
local items = {}
for _, key in ipairs(redis.call('ZRANGE', KEYS[1], -ARGV[1], -1)) do
  for _, item in ipairs(redis.call('LRANGE', KEYS[1] .. ':' .. key, 0, -1)) do items[#items + 1] = item end
end
return items`);

/** Gathers items in memory, and writes them behind the requests' backs. Through an outage it keeps them. */
export class RedisJournal<Item> implements Journal<Item> {
  readonly #unwritten: MemoryJournal<Item>;
  readonly #index: string;
  #timer?: NodeJS.Timeout;
  #writing = Promise.resolve();
  #closed = false;

  constructor(
    name: string,
    private readonly bounds: Bounds,
    private readonly redis: RedisConnection,
  ) {
    this.#unwritten = new MemoryJournal(bounds);
    this.#index = redis.key(`{history}:${name}`);
  }

  append(key: string, item: Item): void {
    if (this.#closed) return;
    this.#unwritten.append(key, item);
    this.#timer ??= setTimeout(() => void this.#flush(), WRITE_AFTER_MS);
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

  /** A write that timed out may have run, and then its repeat has stored each item twice. */
  #parse(texts: string[]): Item[] {
    return [...new Set(texts)].map((text) => fromStored(text) as Item);
  }

  #flush(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    return (this.#writing = this.#writing.then(() => this.#write()));
  }

  async #write(): Promise<void> {
    const entries = this.#unwritten.takeAll();
    while (entries.length > 0) {
      const batch = entries
        .slice(0, KEYS_PER_WRITE)
        .flatMap(([key, items]) => [key, items.length, ...items.map((item) => toStored(item))]);
      const args = [this.bounds.keys, this.bounds.itemsPerKey, ...batch];
      if ((await this.redis.run(APPEND, [this.#index], args).catch(unlessUnavailable)) === undefined) break;
      entries.splice(0, KEYS_PER_WRITE);
    }
    if (entries.length === 0) return;
    for (const [key, items] of [...entries, ...this.#unwritten.takeAll()])
      for (const item of items) this.append(key, item);
  }
}
