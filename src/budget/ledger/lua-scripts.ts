import { LuaScript } from '../../cache/lua-script.js';
import { LUA_ADD_USAGE } from '../../usage/redis-usage-store.js';
import { HISTORY_LENGTH, HISTORY_MS, MAX_EXPIRIES, planAccount, RANKING_LENGTH, REPLICA_MS } from './ledger.js';
import { LUA_PRELUDE } from './lua-prelude.js';

const script = (body: string): LuaScript => new LuaScript(LUA_PRELUDE + body);

/** Loads `usageCursors`, which says how far each payer's fees have been added to the daily usage. */
const LUA_USAGE = `${LUA_ADD_USAGE}
local usageCursorsKey = prefix .. 'usage:cursors'
local usageCursors = cjson.decode(redis.call('GET', usageCursorsKey) or '{}')
local function saveUsageCursors() redis.call('SET', usageCursorsKey, cjson.encode(usageCursors)) end`;

/** The Lua script for each method of the `Ledger` interface. The `report` method uses the `status` script. */
export const LUA_SCRIPTS = {
  hold: script(`
local checkpoint = openCheckpoint({})
local hold, finished = readHold(input.id)
local openedAtMs = hold and hold.openedAtMs or input.openedAtMs or now
local lines = linesAt(openedAtMs, input.allowances)
-- The request gives the total to reserve, so add only the part that is not yet reserved or charged. A retry then adds
-- nothing.
local more = subtract(input.amountTinybars, hold and add(hold.amountTinybars, hold.chargedTinybars or '0') or '0')
local function answer(outcome) return { outcome, usages(lines), more, openedAtMs, checkpoint.lostAtMs } end
if finished then return answer('finished') end

-- Whether every limit has room for 'more'. 'name' selects the normal limits or the boosted ones.
local function fits(name)
  for index, line in ipairs(lines) do
    local limit = input.allowances[index][name] or input.allowances[index].limitTinybars
    if limit and subtract(add(add(line.spent, line.held), more), limit) ~= '0' then return false end
  end
  return true
end
if not input.force and (more ~= '0' or not hold) then
  if recovering(checkpoint) then return answer('recovering') end
  if not fits('limitTinybars') and not fits('boostedTinybars') then return answer('no room') end
end

if not hold then
  hold = { id = input.id, amountTinybars = '0', allowances = input.allowances, owner = input.owner, openedAtMs = openedAtMs, attempts = {} }
  -- Count the hold against the total of every window length that some replica is using.
  for _, length in ipairs(redis.call('ZRANGEBYSCORE', windowsKey, int(now), '+inf')) do addTotal(hold, tonumber(length)) end
  redis.call('ZADD', openedKey, int(openedAtMs), hold.id)
end
move(hold, { hold = more })
local id = input.attempt.transactionId
local attempt = hold.attempts[id] or input.attempt
attempt.nodes = math.max(attempt.nodes, input.attempt.nodes)
hold.attempts[id], hold.amountTinybars, hold.closed = attempt, add(hold.amountTinybars, more), input.closed
hold.dueAtMs = math.max(hold.dueAtMs or 0, expiryOf(id))
saveHold(hold)
redis.call('ZADD', dueKey, int(hold.dueAtMs), hold.id)
redis.call('SADD', heldIdsKey, id)
return answer('held')`),

  release: script(`
openCheckpoint({})
local hold = readHold(input.id)
if not hold or not hold.attempts[input.transactionId] then return end
hold.attempts[input.transactionId] = nil
redis.call('SREM', heldIdsKey, input.transactionId)
if next(hold.attempts) then saveHold(hold) else finish(hold) end`),

  holdsOf: script(`
local holds, unnamed = {}, {}
for _, id in ipairs(input) do
  local text = redis.call('GET', holdKey(id))
  if text and text ~= 'finished' then holds[#holds + 1] = text
  elseif redis.call('SISMEMBER', heldIdsKey, id) == 1 then unnamed[id] = true end
end
-- Most holds are stored under their transaction id. The exceptions are the later steps of a file upload, and holds
-- written by earlier releases. Find these by scanning all open holds.
for _, holdId in ipairs(next(unnamed) and redis.call('ZRANGE', openedKey, 0, -1) or {}) do
  local text = redis.call('GET', holdKey(holdId)) or ''
  for id in text:gmatch('"transactionId":"([^"]+)"') do
    if unnamed[id] then holds[#holds + 1] = text break end
  end
end
return holds`),

  settle: script(`${LUA_USAGE}
local checkpoint = openCheckpoint({})
-- A cursor is the time up to which an account's fees have been read from the mirror. Reject the batch unless it starts
-- at the cursor, so that two replicas cannot both record the same fees.
if (checkpoint.cursors[input.payer] or {}).toNanos ~= input.fromNanos then return nil end
checkpoint.cursors[input.payer] = { toNanos = input.toNanos }
local function msOf(nanos) return tonumber(nanos:sub(1, -7)) or 0 end
local function expired(id)
  local cursor = checkpoint.cursors[id:match('^[^-]+')]
  return cursor and msOf(cursor.toNanos) >= expiryOf(id)
end
-- Whether no more fees can arrive for this hold. Each of its transactions must meet one of two conditions. Either the
-- mirror has been read past its expiry. Or its fee has been recorded ('decided'), it was sent to only one node, and no
-- transaction will follow ('closed').
local function isOver(hold)
  for id, attempt in pairs(hold.attempts) do
    if not (hold.closed and attempt.decided and attempt.nodes <= 1 or expired(id)) then return false end
  end
  return true
end
local function remember(key, charge)
  redis.call('LPUSH', key, charge)
  redis.call('LTRIM', key, 0, ${HISTORY_LENGTH - 1})
  redis.call('PEXPIRE', key, int(math.max(${HISTORY_MS}, windowMs)))
end
-- Updates the plan ranking, the charge history and the tallies. This must run before the debit is added to the plans,
-- because a plan that has spent nothing yet is counted as a new spender.
local function addToReports(hold, debit)
  local period = periodAt(hold.openedAtMs, windowMs)
  local ranking, plans = keyIn(period, 'ranking'), 'plans:' .. hold.owner.tier
  for _, planId in ipairs(hold.owner.planIds) do
    local line = lineAt(hold.openedAtMs, { account = '${planAccount('')}' .. planId, periodMs = windowMs })
    if line.spent == '0' then debit.tallies[plans] = add(debit.tallies[plans] or '0', '1') end
    redis.call('ZADD', ranking, add(line.spent, debit.amountTinybars), planId)
    remember(prefix .. 'history:' .. planId, debit.charge)
  end
  redis.call('ZREMRANGEBYRANK', ranking, 0, ${-RANKING_LENGTH - 1})
  keep(ranking, period)
  remember(prefix .. 'history', debit.charge)
  tally(period, debit.tallies)
end

-- Record the fees. One hold can have several fees in a batch, and must stay open until the last of them.
local booked, lastDebit = {}, {}
for index, debit in ipairs(input.debits) do lastDebit[debit.holdId or ''] = index end
for index, debit in ipairs(input.debits) do
  local hold, amount = debit.holdId and readHold(debit.holdId), debit.amountTinybars
  local attempt = hold and hold.attempts[debit.transactionId]
  -- A fee belongs to the window in which its hold was opened or, without a hold, to the window of its consensus time.
  if (attempt and hold.openedAtMs or msOf(debit.fromNanos)) >= window.start then
    checkpoint.spentTinybars = add(checkpoint.spentTinybars, amount)
  end
  -- Skip a fee that has already been charged to its hold, which happens when the mirror is read again after a data
  -- loss.
  booked[index] = attempt and subtract(debit.fromNanos, attempt.readToNanos or '0') ~= '0' and 1 or 0
  if booked[index] == 1 then
    attempt.readToNanos, attempt.decided = debit.toNanos, attempt.decided or debit.decided
    if amount ~= '0' then addToReports(hold, debit) end
    if lastDebit[hold.id] == index and isOver(hold) then
      finish(hold, amount)
    else
      local left = subtract(hold.amountTinybars, amount)
      move(hold, { spend = amount, release = subtract(hold.amountTinybars, left) })
      hold.amountTinybars, hold.chargedTinybars = left, add(hold.chargedTinybars or '0', amount)
      saveHold(hold)
    end
  end
end
-- Add the fees to the daily usage, except for those that were added before the mirror was read again.
local addedToNanos = (usageCursors[input.payer] or {}).toNanos or '0'
if input.usage and subtract(input.usage.toNanos, addedToNanos) ~= '0' then
  for _, fee in ipairs(input.usage.fees) do
    if subtract(fee.atNanos, addedToNanos) ~= '0' then addUsage(fee.increments) end
  end
  usageCursors[input.payer] = { toNanos = input.usage.toNanos }
  saveUsageCursors()
end
-- Finish the holds whose transaction ids have all expired, which releases what they did not use.
for _, id in ipairs(redis.call('ZRANGEBYSCORE', dueKey, '-inf', int(msOf(input.toNanos)), 'LIMIT', 0, ${MAX_EXPIRIES})) do
  local hold = readHold(id)
  if not hold then
    -- Redis has evicted the hold's key, so remove the hold from the indexes.
    redis.call('ZREM', dueKey, id)
    redis.call('ZREM', openedKey, id)
  elseif isOver(hold) then
    finish(hold)
  end
end

local total = totalLine()
raiseTotal(checkpoint, total)
if not checkpoint.caughtUp and input.recoversFromMs == checkpoint.lostAtMs then
  -- The lost spending has now been read back from the mirror. The spent total can be higher than the sum of those fees,
  -- for example if it includes a previous operator account's fees. Make the two equal: a fee without a hold reaches the
  -- total only when the sum exceeds the total.
  checkpoint.caughtUp, checkpoint.spentTinybars = true, total.spent
end
checkpoint.readToMs, checkpoint.settledAtMs = math.max(checkpoint.readToMs, msOf(input.toNanos)), now
saveCheckpoint(checkpoint)
return booked`),

  status: script(`${LUA_USAGE}
local checkpoint, total, restored = openCheckpoint(input)
-- If the usage was lost together with the checkpoint, add the restored checkpoint's sum of fees to it. The relay will
-- not read those fees from the mirror again.
if restored and not next(usageCursors) then
  usageCursors = checkpoint.cursors
  saveUsageCursors()
  addUsage(input.checkpointUsage)
end
local replicas, finished = prefix .. 'replicas', {}
-- A call with a replica id is a heartbeat. Record it, and find which of that replica's holds have finished.
if input.replicaId then
  redis.call('ZADD', replicas, int(now), input.replicaId)
  redis.call('ZREMRANGEBYSCORE', replicas, '-inf', int(now - ${REPLICA_MS}))
  tally(window, input.counts)
  for _, id in ipairs(input.holdIds) do
    if redis.call('GET', holdKey(id)) == 'finished' then finished[#finished + 1] = id end
  end
end

-- Remember the transactions that replicas have receipts for. Find the oldest whose fee has not been recorded yet.
local receiptsKey, unbookedReceipt = prefix .. 'receipts', nil
local function isUnbooked(holdId, id)
  local hold = readHold(holdId)
  return hold and hold.attempts[id] and not hold.attempts[id].decided
end
for _, receipt in ipairs(input.receipts or {}) do
  local holdId, id = receipt.holdId, receipt.transactionId
  if isUnbooked(holdId, id) then redis.call('ZADD', receiptsKey, int(expiryOf(id)), holdId .. ' ' .. id) end
end
while not unbookedReceipt do
  local member = redis.call('ZRANGE', receiptsKey, 0, 0)[1]
  if not member then break end
  local holdId, id = member:match('(%S+) (%S+)')
  if isUnbooked(holdId, id) then unbookedReceipt = id else redis.call('ZREM', receiptsKey, member) end
end

local oldest = redis.call('ZRANGE', openedKey, 0, 0)[1]
oldest = oldest and readHold(oldest)
local status = {
  nowMs = now, spentTinybars = total.spent, heldTinybars = total.held, recovering = recovering(checkpoint),
  openHolds = redis.call('ZCARD', openedKey), replicas = redis.call('ZCARD', replicas), stored = checkpoint,
  unbookedReceipt = unbookedReceipt, usageCursors = usageCursors,
  oldestHold = oldest and { openedAtMs = oldest.openedAtMs, transactionId = (next(oldest.attempts)) } or nil,
}
return { cjson.encode(status), finished }`),

  usages: script('return { usages(linesAt(now, input)), now }'),

  tallies: script(`return redis.call('HGETALL', keyIn(window, 'tallies'))`),

  ranking: script(`
local key = keyIn(window, 'ranking')
return { redis.call('ZREVRANGE', key, input.offset, input.offset + input.limit - 1), redis.call('ZCARD', key) }`),

  history: script(
    `return redis.call('LRANGE', prefix .. 'history' .. (input.planId and ':' .. input.planId or ''), 0, -1)`,
  ),
};
