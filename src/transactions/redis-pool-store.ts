import { randomInt } from 'node:crypto';
import { LuaScript } from '../cache/lua-script.js';
import type { RedisConnection } from '../cache/redis-connection.js';
import {
  IDLE_QUEUE_TTL_MS,
  MAX_ARRIVALS,
  QUEUE_LEASE_MS,
  type Commit,
  type PoolStore,
  type StoredQueue,
  type Usage,
} from './pool-store.js';

const LEASE_END = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local leaseEnd = now + ${QUEUE_LEASE_MS}`;

// The first write is one that a full Redis refuses, so that a commit is never half made.
const COMMIT = new LuaScript(`${LEASE_END}
local queue, leases, usage, arrivals = unpack(KEYS, 1, 4)
local sender, expected, version, text, active, transactions, gapped, bytes, maxTransactions, maxBytes = unpack(ARGV, 1, 10)
if (redis.call('HGET', queue, 'version') or '') ~= expected then return 'conflict' end

local function exceeds(name, change, limit)
  return tonumber(change) > 0 and (redis.call('HGET', usage, name) or 0) + change > tonumber(limit)
end
if exceeds('transactions', transactions, maxTransactions) or exceeds('bytes', bytes, maxBytes) then
  return 'full'
end

redis.call('HSET', queue, 'version', version, 'text', text)
for name, change in pairs({ transactions = transactions, gapped = gapped, bytes = bytes }) do
  if change ~= '0' then redis.call('HINCRBY', usage, name, change) end
end
if active == '1' then
  redis.call('PERSIST', queue)
  redis.call('ZADD', leases, 'NX', leaseEnd, sender)
else
  redis.call('PEXPIRE', queue, ${IDLE_QUEUE_TTL_MS})
  redis.call('ZREM', leases, sender)
end

for index = 5, #KEYS do
  local hash, record, ttl = unpack(ARGV, 3 * index - 4, 3 * index - 2)
  if ttl == '' then
    redis.call('SET', KEYS[index], record)
    redis.call('XADD', arrivals, 'MAXLEN', '~', ${MAX_ARRIVALS}, '*', 'hash', hash)
  else
    redis.call('SET', KEYS[index], record, 'PX', ttl)
  end
end
return 'written'`);

const HEARTBEAT = new LuaScript(`${LEASE_END}
for _, sender in ipairs(ARGV) do redis.call('ZADD', KEYS[1], 'XX', leaseEnd, sender) end
local orphans = redis.call('ZRANGEBYSCORE', KEYS[1], '-inf', now, 'LIMIT', 0, 500)
for _, sender in ipairs(orphans) do redis.call('ZADD', KEYS[1], leaseEnd, sender) end
return orphans`);

// A count that starts over must not hand out the numbers that running replicas still hold.
const TICKET = new LuaScript(`
redis.call('SET', KEYS[1], ARGV[1], 'NX')
return redis.call('INCR', KEYS[1])`);

export class RedisPoolStore implements PoolStore {
  constructor(private readonly redis: RedisConnection) {}

  async load(sender: string): Promise<StoredQueue | undefined> {
    const [version, text] = await this.redis.call((client) =>
      client.hmget(this.#key(`queue:${sender}`), 'version', 'text'),
    );
    return version && text ? { version, text } : undefined;
  }

  async commit({
    sender,
    expectedVersion,
    queue,
    active,
    usageChange,
    limits,
    records,
  }: Commit): ReturnType<PoolStore['commit']> {
    const names = [`queue:${sender}`, 'leases', 'usage', 'arrivals', ...records.map(({ hash }) => `tx:${hash}`)];
    const result = await this.redis.run(
      COMMIT,
      names.map((name) => this.#key(name)),
      [
        ...[sender, expectedVersion ?? '', queue.version, queue.text, active ? 1 : 0],
        ...[usageChange.transactions, usageChange.gapped, usageChange.bytes, limits.transactions, limits.bytes],
        ...records.flatMap(({ hash, text, ttlMs }) => [hash, text, ttlMs ?? '']),
      ],
    );
    return result as 'written' | 'conflict' | 'full';
  }

  async record(hash: string): Promise<string | undefined> {
    return (await this.redis.call((client) => client.get(this.#key(`tx:${hash}`)))) ?? undefined;
  }

  async heartbeat(senders: string[]): Promise<string[]> {
    return (await this.redis.run(HEARTBEAT, [this.#key('leases')], senders)) as string[];
  }

  async handOver(senders: string[]): Promise<void> {
    if (senders.length === 0) return;
    await this.redis.call((client) =>
      client.zadd(this.#key('leases'), 'XX', ...senders.flatMap((sender) => [0, sender])),
    );
  }

  activeSenders(): Promise<string[]> {
    return this.redis.call((client) => client.zrangebyscore(this.#key('leases'), '-inf', '+inf'));
  }

  async usage(): Promise<Usage> {
    const {
      transactions = 0,
      gapped = 0,
      bytes = 0,
    } = await this.redis.call((client) => client.hgetall(this.#key('usage')));
    return { transactions: Number(transactions), gapped: Number(gapped), bytes: Number(bytes) };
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

  #key(name: string): string {
    return this.redis.key(`{pool}:${name}`);
  }
}
