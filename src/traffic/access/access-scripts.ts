import { LuaScript } from '../../cache/lua-script.js';

/** Every script takes these keys, in this order. */
export const ACCESS_KEYS = ['meta', 'records', 'order', 'removed', 'instances'].map((name) => `{access}:${name}`);

/** As `expected`: the change applies only if this Redis has never heard of the record. */
export const UNHEARD_OF = '?';

/** A replica that misses more removals than this reads everything again. */
const REMOVALS_KEPT = 10_000;
const INSTANCE_TTL_MS = 10_000;

const PRELUDE = `
local meta, records, order, removed, instances = unpack(KEYS)
local time = redis.call('TIME')
local nowUs = time[1] * 1000000 + time[2]
local function whole(number) return string.format('%.0f', number) end`;

/**
 * ARGV are triples of name, JSON and expected JSON, either of which may be empty. Gives how many were skipped.
 * Each change takes the next position in `order`. Positions follow the clock, so that they still rise after a failover
 * to a Redis that had missed the last ones.
 */
export const WRITE = new LuaScript(`${PRELUDE}
local position = math.max(tonumber(redis.call('HGET', meta, 'position') or 0), nowUs)
local skipped = 0
for i = 1, #ARGV, 3 do
  local name, json, expected = ARGV[i], ARGV[i + 1], ARGV[i + 2]
  local current = redis.call('HGET', records, name) or ''
  local due = expected == '' or expected == current
  if expected == '${UNHEARD_OF}' then due = not redis.call('ZSCORE', order, name) end
  if current ~= json and not due then
    skipped = skipped + 1
  elseif current ~= json then
    position = position + 1
    if json == '' then
      redis.call('HDEL', records, name)
      redis.call('ZADD', removed, whole(position), name)
    else
      redis.call('HSET', records, name, json)
      redis.call('ZREM', removed, name)
    end
    redis.call('ZADD', order, whole(position), name)
    redis.call('HSET', meta, 'position', whole(position))
  end
end
for _ = ${REMOVALS_KEPT + 1}, redis.call('ZCARD', removed) do
  local oldest = redis.call('ZPOPMIN', removed)
  redis.call('ZREM', order, oldest[1])
  redis.call('HSET', meta, 'floor', oldest[2])
end
return skipped`);

/**
 * ARGV are an epoch to use if there is none, a position, and a page size. Gives the epoch, the last position, the
 * position up to which removals are forgotten, and then name, position and JSON of the records that changed since.
 */
export const READ = new LuaScript(`${PRELUDE}
local state = redis.call('HMGET', meta, 'epoch', 'position', 'floor')
if not state[1] then redis.call('HSET', meta, 'epoch', ARGV[1]) end
local changed = redis.call('ZRANGEBYSCORE', order, '(' .. ARGV[2], '+inf', 'WITHSCORES', 'LIMIT', 0, ARGV[3])
local changes = {}
for i = 1, #changed, 2 do
  changes[#changes + 1] = {changed[i], changed[i + 1], redis.call('HGET', records, changed[i]) or ''}
end
return {state[1] or ARGV[1], state[2] or '0', state[3] or '0', changes}`);

/** ARGV are a replica's id and its JSON. Also forgets replicas that have fallen silent. */
export const ANNOUNCE = new LuaScript(`${PRELUDE}
redis.call('HSET', instances, ARGV[1], whole(nowUs / 1000) .. ' ' .. ARGV[2])
redis.call('PEXPIRE', instances, ${INSTANCE_TTL_MS})
local all = redis.call('HGETALL', instances)
for i = 1, #all, 2 do
  if nowUs / 1000 - string.match(all[i + 1], '^%d+') > ${INSTANCE_TTL_MS} then redis.call('HDEL', instances, all[i]) end
end`);

export const WITHDRAW = new LuaScript(`${PRELUDE}
redis.call('HDEL', instances, ARGV[1])`);

/** ARGV is a record's name. Gives the position of its last change, and the entries of `instances`. */
export const INSTANCES = new LuaScript(`${PRELUDE}
return {redis.call('ZSCORE', order, ARGV[1]) or '0', redis.call('HVALS', instances)}`);
