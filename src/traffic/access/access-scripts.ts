import { LuaScript } from '../../cache/lua-script.js';

/**
 * The Redis keys that every script in this file receives, in this order:
 *
 * - `meta`: a hash of `epoch` (a random id that changes when Redis loses its data), `position` (the position of the
 *   latest change) and `floor` (the position up to which removals have been pruned).
 * - `records`: a hash of each record's JSON, by record name.
 * - `order`: the change log, a sorted set of record names scored by the position of their latest change.
 * - `removed`: a sorted set of the names of recently removed records, scored in the same way.
 * - `instances`: a hash of each replica's latest heartbeat, by replica id.
 * - `origins`: for each record that was written back after Redis lost data, the position of the write-back, a space,
 *   and the position that the change had when it was first made.
 */
export const ACCESS_KEYS = ['meta', 'records', 'order', 'removed', 'instances', 'origins'].map(
  (name) => `{access}:${name}`,
);

/**
 * Returns the `expected` value for writing back a change that Redis has lost. `version` is the position that the change
 * had when it was first made. The change is applied only if Redis has an older version of the record, or none.
 */
export const ifOlderThan = (version: number): string => `<${version}`;

/**
 * How many deletions of API keys, plan limits and revocations Redis remembers, so that replicas can learn of them. A
 * replica that misses more deletions than this must reload everything.
 */
export const REMOVALS_KEPT = 10_000;
const INSTANCE_TTL_MS = 10_000;

const PRELUDE = `
local meta, records, order, removed, instances, origins = unpack(KEYS)
local time = redis.call('TIME')
local nowUs = time[1] * 1000000 + time[2]
local function whole(number) return string.format('%.0f', number) end

-- Returns the position at which a record's latest change was first made. An entry in origins counts only if it is for
-- that change, because replicas of older releases change records without updating origins.
local function versionOf(name)
  local position = tonumber(redis.call('ZSCORE', order, name) or 0)
  local writtenBackAt, version = string.match(redis.call('HGET', origins, name) or '', '(%d+) (%d+)')
  return tonumber(writtenBackAt) == position and tonumber(version) or position
end`;

/**
 * Applies changes to records (API keys, plan limits and revocations), and returns how many were skipped because the
 * record did not match `expected`. ARGV holds three values per change: the record's name, its new JSON (empty to remove
 * it) and its expected JSON (empty to skip the check).
 *
 * Each change gets the next position in the change log. Positions are based on the time in microseconds, so they keep
 * increasing even after a failover to a Redis server that missed the latest changes.
 *
 * A change is logged even if the record already has the new value, as when an absent record is deleted. Redis may have
 * lost the record, and the log entry stops a replica from writing an older version back.
 */
export const WRITE = new LuaScript(`${PRELUDE}
local position = math.max(tonumber(redis.call('HGET', meta, 'position') or 0), nowUs)
local skipped = 0
for i = 1, #ARGV, 3 do
  local name, json, expected = ARGV[i], ARGV[i + 1], ARGV[i + 2]
  local current = redis.call('HGET', records, name) or ''
  local version = string.match(expected, '^<(%d+)')
  local due = expected == '' or expected == current or json == current
  if version then due = versionOf(name) < tonumber(version) end
  if not due then
    skipped = skipped + 1
  else
    position = position + 1
    if json == '' then
      redis.call('HDEL', records, name)
      redis.call('ZADD', removed, whole(position), name)
    else
      redis.call('HSET', records, name, json)
      redis.call('ZREM', removed, name)
    end
    if version then
      redis.call('HSET', origins, name, whole(position) .. ' ' .. version)
    else
      redis.call('HDEL', origins, name)
    end
    redis.call('ZADD', order, whole(position), name)
    redis.call('HSET', meta, 'position', whole(position))
  end
end
for _ = ${REMOVALS_KEPT + 1}, redis.call('ZCARD', removed) do
  local oldest = redis.call('ZPOPMIN', removed)
  redis.call('ZREM', order, oldest[1])
  redis.call('HDEL', origins, oldest[1])
  redis.call('HSET', meta, 'floor', oldest[2])
end
return skipped`);

/**
 * Reads one page of the log of changes to API keys, plan limits and revocations. A position is a change's sequence
 * number in that log.
 *
 * - ARGV: a random id to store as `epoch` if Redis has none, the position to read after, and the page size.
 * - Returns `epoch`, `position` and `floor` (see ACCESS_KEYS), followed by each change as a name, a position, the
 *   new JSON (empty for a deletion) and the position at which the change was first made.
 */
export const READ = new LuaScript(`${PRELUDE}
local state = redis.call('HMGET', meta, 'epoch', 'position', 'floor')
if not state[1] then redis.call('HSET', meta, 'epoch', ARGV[1]) end
local changed = redis.call('ZRANGEBYSCORE', order, '(' .. ARGV[2], '+inf', 'WITHSCORES', 'LIMIT', 0, ARGV[3])
local changes = {}
for i = 1, #changed, 2 do
  local name = changed[i]
  changes[#changes + 1] = {name, changed[i + 1], redis.call('HGET', records, name) or '', whole(versionOf(name))}
end
return {state[1] or ARGV[1], state[2] or '0', state[3] or '0', changes}`);

/**
 * Records a replica's heartbeat, and deletes expired heartbeats. ARGV holds the replica's id and its details as JSON.
 */
export const ANNOUNCE = new LuaScript(`${PRELUDE}
redis.call('HSET', instances, ARGV[1], whole(nowUs / 1000) .. ' ' .. ARGV[2])
redis.call('PEXPIRE', instances, ${INSTANCE_TTL_MS})
local all = redis.call('HGETALL', instances)
for i = 1, #all, 2 do
  if nowUs / 1000 - string.match(all[i + 1], '^%d+') > ${INSTANCE_TTL_MS} then redis.call('HDEL', instances, all[i]) end
end`);

/** Deletes the heartbeat of a replica that is shutting down. ARGV holds the replica's id. */
export const WITHDRAW = new LuaScript(`${PRELUDE}
redis.call('HDEL', instances, ARGV[1])`);

/**
 * Returns two values: the sequence number of the latest change to the API key, plan limit or revocation named in ARGV,
 * and the latest heartbeat of every replica.
 */
export const INSTANCES = new LuaScript(`${PRELUDE}
return {redis.call('ZSCORE', order, ARGV[1]) or '0', redis.call('HVALS', instances)}`);
