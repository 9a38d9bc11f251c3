import { LuaScript } from '../../cache/lua-script.js';
import { HISTORY_LENGTH, HISTORY_MS, planAccount, RANKING_LENGTH, REPLICA_MS } from './ledger.js';
import { LUA_PRELUDE } from './lua-prelude.js';

const script = (body: string): LuaScript => new LuaScript(LUA_PRELUDE + body);

/** One script for each method of the ledger, whose contract says what it does. */
export const LUA_SCRIPTS = {
  reserve: script(`
if redis.call('EXISTS', holdKey(input.id)) == 1 then return { 'held' } end
local lines, limited, room = linesAt(now, input.allowances), false, true
for _, line in ipairs(lines) do
  limited = limited or line.limit
  room = room and fits(line, input.amountTinybars)
end
if limited and currentBooks().state == 'missing' then return { 'books missing' } end
if not room then return { 'no room', now, usages(lines) } end
for _, line in ipairs(lines) do
  line.held = add(line.held, input.amountTinybars)
  save(line)
end
input.openedAtMs, input.attempts = now, {}
renew(input)
redis.call('ZADD', openedKey, int(now), input.id)
return { 'held' }`),

  renew: script(`
local hold = openHold(input.id)
if not hold then return 0 end
renew(hold)
return 1`),

  enlarge: script(`
local hold = openHold(input.id)
if not hold then return 0 end
local more = subtract(input.totalTinybars, hold.amountTinybars)
local lines, room = more == '0' and {} or linesAt(hold.openedAtMs, hold.allowances), true
for _, line in ipairs(lines) do
  room = room and (input.force or now < line.period.keptUntil and fits(line, more))
end
if room then
  for _, line in ipairs(lines) do
    line.held = add(line.held, more)
    save(line)
  end
  hold.amountTinybars = add(hold.amountTinybars, more)
end
renew(hold)
return room and 1 or 0`),

  record: script(`
local hold = openHold(input.id)
if not hold then return 0 end
local id = input.attempt.transactionId
local earlier = hold.attempts[id]
if not earlier or earlier.nodes < input.attempt.nodes then hold.attempts[id] = input.attempt end
redis.call('SADD', heldIdsKey, id)
renew(hold)
return 1`),

  close: script(`
local hold = readHold(input.id)
if not hold then return nil end
for _, id in ipairs(input.refused) do
  if hold.attempts[id] then redis.call('SREM', heldIdsKey, id) end
  hold.attempts[id] = nil
end
if not hold.closed or not next(hold.attempts) then return take(hold) end
saveHold(hold, hold.dueAtMs - now)`),

  claim: script(`
local claimed = {}
for _, id in ipairs(redis.call('ZRANGEBYSCORE', dueKey, '-inf', int(now), 'LIMIT', 0, input.max)) do
  local hold = readHold(id)
  if hold then
    claimed[#claimed + 1] = take(hold)
  else
    -- Redis has evicted it.
    redis.call('ZREM', dueKey, id)
    redis.call('ZREM', openedKey, id)
  end
end
return claimed`),

  settle: script(`
local hold = readHold(input.id)
if not hold or not hold.closed then return 0 end
local function remember(key)
  redis.call('LPUSH', key, unpack(input.charges))
  redis.call('LTRIM', key, 0, ${HISTORY_LENGTH - 1})
  redis.call('PEXPIRE', key, int(math.max(${HISTORY_MS}, windowMs)))
end
if #input.charges > 0 then
  local window = periodAt(hold.openedAtMs, windowMs)
  local ranking, plans = keyIn(window, 'ranking'), 'plans:' .. hold.owner.tier
  for _, planId in ipairs(hold.owner.planIds) do
    local line = lineAt(hold.openedAtMs, { account = '${planAccount('')}' .. planId, periodMs = windowMs })
    if line.spent == '0' then input.tallies[plans] = add(input.tallies[plans] or '0', '1') end
    redis.call('ZADD', ranking, add(line.spent, input.totalTinybars), planId)
    remember(prefix .. 'history:' .. planId)
  end
  redis.call('ZREMRANGEBYRANK', ranking, 0, ${-RANKING_LENGTH - 1})
  keep(ranking, window)
  remember(prefix .. 'history')
  tally(window, input.tallies)
end
finish(hold, input.totalTinybars)
return 1`),

  status: script(`
local replicas = prefix .. 'replicas'
if input.replicaId then
  redis.call('ZADD', replicas, int(now), input.replicaId)
  redis.call('ZREMRANGEBYSCORE', replicas, '-inf', int(now - ${REPLICA_MS}))
  tally(periodAt(now, windowMs), input.counts)
end
local books, total = currentBooks(), totalLine()
local oldest = redis.call('ZRANGE', openedKey, 0, 0, 'WITHSCORES')[2]
return {
  now, { total.spent, total.held }, { books.state, books.sinceMs, books.cursor },
  redis.call('ZCARD', replicas), redis.call('ZCARD', openedKey), tonumber(oldest),
}`),

  distrust: script('currentBooks(true)'),

  unaccounted: script(`
local ids = {}
for _, id in ipairs(input) do
  if redis.call('SISMEMBER', heldIdsKey, id) + redis.call('SISMEMBER', settledIdsKey, id) == 0 then ids[#ids + 1] = id end
end
return ids`),

  recover: script(`
local books, from, to = currentBooks(), input.from, input.to
if books.state == 'whole' or books.sinceMs ~= from.sinceMs or books.cursor ~= from.cursor then return 0 end
local found = subtract(to.feesTinybars, books.uncovered)
if found ~= '0' then
  local total = totalLine()
  total.spent = add(total.spent, found)
  save(total)
  tally(total.period, { recovered = found })
end
books.cursor, books.uncovered = to.cursor, subtract(books.uncovered, to.feesTinybars)
if to.state ~= 'missing' then books.state = to.state end
saveBooks(books)
return 1`),

  usages: script('return usages(linesAt(now, input))'),

  tallies: script(`return redis.call('HGETALL', keyIn(periodAt(now, windowMs), 'tallies'))`),

  ranking: script(`
local key = keyIn(periodAt(now, windowMs), 'ranking')
return { redis.call('ZREVRANGE', key, input.offset, input.offset + input.limit - 1), redis.call('ZCARD', key) }`),

  history: script(
    `return redis.call('LRANGE', prefix .. 'history' .. (input.planId and ':' .. input.planId or ''), 0, -1)`,
  ),
};
