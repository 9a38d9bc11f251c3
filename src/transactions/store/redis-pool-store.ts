import { randomInt, randomUUID } from 'node:crypto';
import { LUA_NOW, LUA_RUN_ID, LuaScript } from '../../cache/lua-script.js';
import type { RedisConnection } from '../../cache/redis-connection.js';
import { IDLE_QUEUE_TTL_MS, MAX_ARRIVALS, QUEUE_LEASE_MS, type Commit, type PoolStore } from './pool-store.js';

/**
 * Lua that renews the leases of the senders from ARGV[2] on, and claims expired leases as `orphans`. KEYS[1] is the
 * lease set.
 */
export const TAKE_ORPHANS = `${LUA_NOW}
for index = 2, #ARGV do redis.call('ZADD', KEYS[1], 'XX', now + ${QUEUE_LEASE_MS}, ARGV[index]) end
local orphans = redis.call('ZRANGEBYSCORE', KEYS[1], '-inf', now, 'LIMIT', 0, 500)
for _, sender in ipairs(orphans) do redis.call('ZADD', KEYS[1], now + ${QUEUE_LEASE_MS}, sender) end`;

// The script returns an epoch: a value that changes whenever Redis may have lost writes. The epoch is Redis's run id,
// which changes with a restart or failover, plus a random mark, which a flush removes.
const HEARTBEAT = new LuaScript(`${LUA_RUN_ID}${TAKE_ORPHANS}
local mark = redis.call('GET', KEYS[2])
if not mark then redis.call('SET', KEYS[2], ARGV[1]) end
return { runId() .. (mark or ARGV[1]), orphans, redis.call('EXISTS', KEYS[3]) }`);

const LOAD = new LuaScript(`${LUA_RUN_ID}
return { runId() .. (redis.call('GET', KEYS[2]) or ''), unpack(redis.call('HMGET', KEYS[1], 'version', 'text')) }`);

// Redis checks its memory limit only at a script's first write. HSET comes first so that a full Redis refuses the whole
// commit.
const COMMIT = new LuaScript(`${LUA_NOW}
local queue, leases, size, arrivals = unpack(KEYS, 1, 4)
local commit = cjson.decode(ARGV[1])
if (redis.call('HGET', queue, 'version') or nil) ~= commit.expectedVersion then return 'conflict' end
for _, sum in ipairs(commit.usage) do
  if sum.limit and sum.change > 0 and (redis.call('HGET', size, sum.name) or 0) + sum.change > sum.limit then
    return { sum.name }
  end
end

redis.call('HSET', queue, 'version', commit.version, 'text', ARGV[2])
for _, sum in ipairs(commit.usage) do
  if redis.call('HINCRBY', size, sum.name, sum.change) <= 0 then redis.call('HDEL', size, sum.name) end
end
if commit.active then
  redis.call('PERSIST', queue)
  redis.call('ZADD', leases, 'NX', now + ${QUEUE_LEASE_MS}, commit.sender)
else
  redis.call('PEXPIRE', queue, commit.idleTtlMs or ${IDLE_QUEUE_TTL_MS})
  redis.call('ZREM', leases, commit.sender)
  -- Reset the totals when the pool is empty, since an evicted or deleted queue was never subtracted from them.
  if redis.call('EXISTS', leases) == 0 then redis.call('DEL', size) end
end

for index, record in ipairs(commit.records) do
  redis.call('SET', KEYS[4 + index], ARGV[2 + index], unpack(record.ttlMs and { 'PX', record.ttlMs } or {}))
  if record.arrives then redis.call('XADD', arrivals, 'MAXLEN', '~', ${MAX_ARRIVALS}, '*', 'hash', record.hash) end
end
return 'written'`);

// The counter starts at a random value, so that after a flush it does not repeat the numbers of running replicas.
const TICKET = new LuaScript(`
redis.call('SET', KEYS[1], ARGV[1], 'NX')
return redis.call('INCR', KEYS[1])`);

const COUNT_FOLLOWER = new LuaScript(`
redis.call('SET', KEYS[1], 0, 'PX', 1000, 'NX')
return redis.call('INCR', KEYS[1])`);

/** The pool store that replicas share. The `{pool}` hash tag keeps all of its keys in one Cluster slot. */
export class RedisPoolStore implements PoolStore {
  constructor(private readonly redis: RedisConnection) {}

  async load(sender: string): ReturnType<PoolStore['load']> {
    const reply = await this.redis.run(LOAD, [this.#key(`sender:${sender}`), this.#key('mark')], []);
    const [epoch, version, text] = reply as [string, string | null, string | null];
    return { epoch, queue: version && text ? { version, text } : undefined };
  }

  async commit({ queue, records, ...commit }: Commit): ReturnType<PoolStore['commit']> {
    const names = [
      `sender:${commit.sender}`,
      'senders',
      'size',
      'arrivals',
      ...records.map(({ hash }) => `tx:${hash}`),
    ];
    // The queue and the records are passed as separate arguments, so that Lua does not have to parse their JSON.
    const head = { ...commit, version: queue.version, records: records.map((each) => ({ ...each, text: undefined })) };
    const result = (await this.redis.run(
      COMMIT,
      names.map((name) => this.#key(name)),
      [JSON.stringify(head), queue.text, ...records.map(({ text }) => text)],
    )) as 'written' | 'conflict' | [string];
    return typeof result === 'string' ? result : { full: result[0] };
  }

  async record(hash: string): Promise<string | undefined> {
    return (await this.redis.call((client) => client.get(this.#key(`tx:${hash}`)))) ?? undefined;
  }

  async heartbeat(senders: string[]): ReturnType<PoolStore['heartbeat']> {
    const reply = await this.redis.run(
      HEARTBEAT,
      [this.#key('senders'), this.#key('mark'), this.#key('leases')],
      [randomUUID(), ...senders],
    );
    const [epoch, orphans, legacyLeases] = reply as [string, string[], number];
    return { epoch, orphans, hasLegacyQueues: legacyLeases > 0 };
  }

  async handOver(senders: string[]): Promise<void> {
    if (senders.length === 0) return;
    await this.redis.call((client) =>
      client.zadd(this.#key('senders'), 'XX', ...senders.flatMap((sender) => [0, sender])),
    );
  }

  activeSenders(): Promise<string[]> {
    return this.redis.call((client) => client.zrangebyscore(this.#key('senders'), '-inf', '+inf'));
  }

  async usage(): ReturnType<PoolStore['usage']> {
    const sums = await this.redis.call((client) => client.hmget(this.#key('size'), 'transactions', 'gapped', 'bytes'));
    const [transactions = 0, gapped = 0, bytes = 0] = sums.map(Number);
    return { transactions, gapped, bytes };
  }

  async arrivals(cursor?: string): ReturnType<PoolStore['arrivals']> {
    const key = this.#key('arrivals');
    if (cursor === undefined) {
      const [last] = await this.redis.call((client) => client.xrevrange(key, '+', '-', 'COUNT', 1));
      return { hashes: [], cursor: last?.[0] ?? '0-0' };
    }
    const found = await this.redis.call((client) => client.xrange(key, `(${cursor}`, '+', 'COUNT', MAX_ARRIVALS));
    return { hashes: found.flatMap(([, fields]) => fields.slice(1)), cursor: found.at(-1)?.[0] ?? cursor };
  }

  async ticket(): Promise<number> {
    return (await this.redis.run(TICKET, [this.#key('tickets')], [randomInt(2 ** 30)])) as number;
  }

  async countFollower(): Promise<number> {
    return (await this.redis.run(COUNT_FOLLOWER, [this.#key('followers')], [])) as number;
  }

  #key(name: string): string {
    return this.redis.key(`{pool}:${name}`);
  }
}
