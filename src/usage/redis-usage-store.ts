import { randomUUID } from 'node:crypto';
import { LUA_AMOUNTS } from '../cache/lua-amounts.js';
import { LUA_NOW, LuaScript } from '../cache/lua-script.js';
import type { RedisConnection } from '../cache/redis-connection.js';
import { DAY_MS, keptUntilMsOf, type Day } from './days.js';
import { decodeTotals, encodeTotals, type Grouping, type Totals } from './totals.js';
import type { Increment, UsageStore } from './usage-store.js';

/** About how many rows one script reads, so that a day with many keys cannot stall Redis. */
const ROWS_PER_READ = 1000;

/**
 * Returns the two keys that each script of the ledger and of this store declares. The first is the prefix of all their
 * real keys. Usage shares the ledger's Cluster slot, so that one script can book a fee and add it to the usage.
 *
 * Neither key exists. Declaring two keeps the scripts safe while Redis Cluster migrates the slot. With a single key, the
 * Cluster would run the script on the target node, which has only part of the data so far. With two keys, it rejects the
 * script until the migration has finished.
 */
export const budgetSlotKeys = (redis: Pick<RedisConnection, 'key'>): string[] => [
  redis.key('{budget}:'),
  redis.key('{budget}:moving'),
];

const hashName = (by: Grouping, day: Day): string => `usage:${by}:${day}`;

interface LuaIncrement {
  hash: string;
  id: string;
  totals: string;
  keptUntilMs: number;
}

/** Converts increments to the argument of the Lua function `addUsage`. */
export const toLuaIncrements = (increments: Increment[], retentionDays: number): LuaIncrement[] =>
  increments.map(({ day, by, id, totals }) => ({
    hash: hashName(by, day),
    // Lua's JSON parser rejects half a surrogate pair, which would lose the whole batch. UTF-8 encoding replaces it.
    id: Buffer.from(id).toString(),
    totals: encodeTotals(totals),
    keptUntilMs: keptUntilMsOf(day, retentionDays),
  }));

/** A Lua snippet that defines `addUsage(increments)`. It needs LUA_NOW and LUA_AMOUNTS before it. */
export const LUA_ADD_USAGE = `
local function addUsage(increments)
  for _, increment in ipairs(increments) do
    local key, sums = KEYS[1] .. increment.hash, {}
    local nextStored = (redis.call('HGET', key, increment.id) or ''):gmatch('%d+')
    for amount in increment.totals:gmatch('%d+') do sums[#sums + 1] = add(nextStored() or '0', amount) end
    redis.call('HSET', key, increment.id, table.concat(sums, ' '))
    redis.call('PEXPIRE', key, int(increment.keptUntilMs - now))
  end
end`;

const ADD = new LuaScript(`${LUA_NOW}${LUA_AMOUNTS}${LUA_ADD_USAGE}
local writerKey, batchNumber = KEYS[1] .. 'usage:writer:' .. ARGV[1], ARGV[2]
if tonumber(redis.call('GET', writerKey) or '0') >= tonumber(batchNumber) then return end
redis.call('SET', writerKey, batchNumber, 'PX', ${DAY_MS})
addUsage(cjson.decode(ARGV[3]))`);

// The rows are returned as one JSON string, which Node.js parses several times faster than a reply of many strings.
const READ_DAY = new LuaScript(`
local page = redis.call('HSCAN', KEYS[1] .. ARGV[1], ARGV[2], 'COUNT', ${ROWS_PER_READ})
return { page[1], #page[2] > 0 and cjson.encode(page[2]) or '[]' }`);

const READ_ROW = new LuaScript(`
local totals = {}
for index = 2, #ARGV do totals[index - 1] = redis.call('HGET', KEYS[1] .. ARGV[index], ARGV[1]) end
return totals`);

/** Keeps usage in Redis, as one hash for each day and grouping, with a field for each key or plan that was used. */
export class RedisUsageStore implements UsageStore {
  readonly #writerId = randomUUID();

  constructor(
    private readonly redis: Pick<RedisConnection, 'key' | 'run'>,
    private readonly retentionDays: number,
  ) {}

  async add(increments: Increment[], batchNumber: number): Promise<void> {
    const json = JSON.stringify(toLuaIncrements(increments, this.retentionDays));
    await this.#run(ADD, [this.#writerId, batchNumber, json]);
  }

  async readDay(by: Grouping, day: Day): Promise<Map<string, Totals>> {
    const rows = new Map<string, Totals>();
    let cursor = '0';
    do {
      const [next, json] = await this.#run<[string, string]>(READ_DAY, [hashName(by, day), cursor]);
      const idsAndTotals = JSON.parse(json) as string[];
      for (let at = 0; at < idsAndTotals.length; at += 2)
        rows.set(idsAndTotals[at] ?? '', decodeTotals(idsAndTotals[at + 1] ?? ''));
      cursor = next;
    } while (cursor !== '0');
    return rows;
  }

  async readRow(by: Grouping, id: string, days: Day[]): Promise<(Totals | undefined)[]> {
    const texts = await this.#run<(string | null)[]>(READ_ROW, [id, ...days.map((day) => hashName(by, day))]);
    return texts.map((text) => (text === null ? undefined : decodeTotals(text)));
  }

  #run<Reply>(script: LuaScript, args: (string | number)[]): Promise<Reply> {
    return this.redis.run(script, budgetSlotKeys(this.redis), args) as Promise<Reply>;
  }
}
