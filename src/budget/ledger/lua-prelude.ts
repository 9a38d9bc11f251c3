import { LUA_AMOUNTS } from '../../cache/lua-amounts.js';
import { LUA_NOW, LUA_RUN_ID } from '../../cache/lua-script.js';
import { VALID_DURATION_SECONDS } from '../../hedera/transaction-id.js';
import { FINISHED_MS, GRACE_MS, TOTAL, WRITE_BACK_MS } from './ledger.js';

/**
 * Helper functions that are prepended to every ledger script.
 *
 * KEYS[1] is the prefix of all ledger keys, and contains their Cluster hash tag. The scripts build the full key names
 * themselves, because some names depend on Redis's clock. ARGV[1] is the window length in milliseconds, and ARGV[2] is
 * the input as JSON.
 */
export const LUA_PRELUDE = `${LUA_NOW}${LUA_RUN_ID}${LUA_AMOUNTS}
local prefix, windowMs, input = KEYS[1], tonumber(ARGV[1]), cjson.decode(ARGV[2])

local function periodAt(timeMs, periodMs)
  local start = timeMs - timeMs % periodMs
  return { name = int(periodMs) .. ':' .. int(start), start = start, keptUntil = start + periodMs + ${GRACE_MS} }
end
local function keyIn(period, name) return prefix .. period.name .. ':' .. name end
local function keep(key, period) redis.call('PEXPIRE', key, int(period.keptUntil - now)) end

-- Loads a line: one account's amounts in one period. A line is stored as the string '<spent> <held>'.
local function lineAt(timeMs, allowance)
  local period = periodAt(timeMs, allowance.periodMs)
  local key = keyIn(period, allowance.account)
  local spent, held = (redis.call('GET', key) or '0 0'):match('(%d+) (%d+)')
  return { key = key, period = period, spent = spent, held = held }
end
local function linesAt(timeMs, allowances)
  local lines = {}
  for index, allowance in ipairs(allowances) do lines[index] = lineAt(timeMs, allowance) end
  return lines
end
local function totalLine() return lineAt(now, { account = '${TOTAL}', periodMs = windowMs }) end
local function save(line)
  if line.period.keptUntil <= now or (line.spent == '0' and line.held == '0') then return redis.call('DEL', line.key) end
  redis.call('SET', line.key, line.spent .. ' ' .. line.held, 'PX', int(line.period.keptUntil - now))
end
local function usages(lines)
  local amounts = {}
  for index, line in ipairs(lines) do amounts[index] = { line.spent, line.held } end
  return amounts
end
-- Adds the amounts to the period's report counters.
local function tally(period, amounts)
  if not next(amounts) then return end
  local key = keyIn(period, 'tallies')
  for name, amount in pairs(amounts) do
    redis.call('HSET', key, name, add(redis.call('HGET', key, name) or '0', amount))
  end
  keep(key, period)
end

-- Three keys index the open holds (amounts reserved for transactions in flight). 'due' sorts hold ids by when their
-- last transaction id expires. 'opened' sorts them by when they were opened. 'held-ids' is the set of their transaction
-- ids.
local dueKey, openedKey, heldIdsKey = prefix .. 'due', prefix .. 'opened', prefix .. 'held-ids'
local function holdKey(id) return prefix .. 'hold:' .. id end
-- When a transaction id expires, in milliseconds. An id has the form <payer>-<seconds>-<nanos>, and the extra second
-- rounds the nanoseconds up.
local function expiryOf(id) return (id:match('%-(%d+)%-') + ${VALID_DURATION_SECONDS} + 1) * 1000 end
-- Returns the hold if it is open, or else false. The second result is true if the hold has finished.
local function readHold(id)
  local text = redis.call('GET', holdKey(id))
  return text and text ~= 'finished' and cjson.decode(text), text == 'finished'
end
local function saveHold(hold) redis.call('SET', holdKey(hold.id), cjson.encode(hold)) end
-- Updates every account that the hold counts against. 'spend' adds to the spent amount, 'hold' adds to the reserved
-- amount, and 'release' subtracts from the reserved amount.
local function move(hold, amounts)
  for _, line in ipairs(linesAt(hold.openedAtMs, hold.allowances)) do
    line.spent = add(line.spent, amounts.spend or '0')
    line.held = subtract(add(line.held, amounts.hold or '0'), amounts.release or '0')
    save(line)
  end
end
-- Ends a hold. Records its last fee ('spend') if there is one, and releases the rest of the reserved amount. Leaves a
-- tombstone, so that a delayed retry cannot open the hold again.
local function finish(hold, spend)
  move(hold, { spend = spend, release = hold.amountTinybars })
  for id in pairs(hold.attempts) do redis.call('SREM', heldIdsKey, id) end
  redis.call('SET', holdKey(hold.id), 'finished', 'PX', ${FINISHED_MS})
  redis.call('ZREM', dueKey, hold.id)
  redis.call('ZREM', openedKey, hold.id)
end
-- Makes the hold count against the total budget for windows of 'periodMs'. Returns false if it already did.
local function addTotal(hold, periodMs)
  for _, allowance in ipairs(hold.allowances) do
    if allowance.account == '${TOTAL}' and allowance.periodMs == periodMs then return false end
  end
  table.insert(hold.allowances, { account = '${TOTAL}', periodMs = periodMs })
  return true
end

-- Replicas can have different window lengths while HBAR_RATE_LIMIT_DURATION is being changed. So each length has its
-- own total, and its own checkpoint (how far fees have been read from the mirror). The sorted set 'windows' lists the
-- lengths, scored by the time until which each counts as in use.
local window, windowsKey, checkpointKey = periodAt(now, windowMs), prefix .. 'windows', prefix .. 'checkpoint:' .. int(windowMs)
local function saveCheckpoint(checkpoint) redis.call('SET', checkpointKey, cjson.encode(checkpoint)) end
local function recovering(checkpoint) return not checkpoint.caughtUp or now < checkpoint.lostAtMs + ${WRITE_BACK_MS} end
-- Recomputes how much of the total budget is reserved, by summing the holds that were opened in this window.
local function recountHeld(total)
  total.held = '0'
  for _, id in ipairs(redis.call('ZRANGEBYSCORE', openedKey, int(window.start), '+inf')) do
    local hold = readHold(id)
    if hold and addTotal(hold, windowMs) then saveHold(hold) end
    if hold then total.held = add(total.held, hold.amountTinybars) end
  end
  save(total)
end
-- Raises the spent total to the sum of all fees read from the mirror, if that sum is higher. Adding the sum instead
-- would count most fees twice.
local function raiseTotal(checkpoint, total)
  local found = subtract(checkpoint.spentTinybars, total.spent)
  if found == '0' then return end
  total.spent = checkpoint.spentTinybars
  save(total)
  tally(window, { recovered = found })
end

-- Loads the checkpoint (how far fees have been read from the mirror) and the window's total. Repairs both if Redis may
-- have lost data. The third result is truthy if the checkpoint was restored from the copy that this relay sent along.
local function openCheckpoint(report)
  local server, text = runId(), redis.call('GET', checkpointKey)
  local checkpoint = text and cjson.decode(text) or { cursors = {}, readToMs = 0, startMs = -1, lostAtMs = 0, settledAtMs = 0 }
  local inUseUntil = tonumber(redis.call('ZSCORE', windowsKey, int(windowMs))) or 0
  -- Spending must be read from the mirror again in three cases: a replica asks for that; this Redis process did not
  -- write the checkpoint (after a flush, restart or failover); or no replica was using this window length, so its total
  -- has missed recent spending.
  local lost = report.lost or checkpoint.server ~= server or inUseUntil < now
  -- If Redis has no checkpoint, adopt the copy that the replica sent.
  local restored = checkpoint.readToMs == 0 and report.checkpoint
  for name, value in pairs(restored or {}) do checkpoint[name] = value end
  if checkpoint.startMs < window.start then checkpoint.startMs, checkpoint.spentTinybars = window.start, '0' end
  -- lostAtMs always increases, because replicas use it to tell one loss from the next.
  if lost then checkpoint.server, checkpoint.caughtUp, checkpoint.lostAtMs = server, false, math.max(now, checkpoint.lostAtMs + 1) end
  if lost or restored then saveCheckpoint(checkpoint) end
  if inUseUntil < window.keptUntil then redis.call('ZADD', windowsKey, int(window.keptUntil), int(windowMs)) end

  local total = totalLine()
  if lost or (total.spent == '0' and total.held == '0') then recountHeld(total) end
  raiseTotal(checkpoint, total)
  return checkpoint, total, restored
end
`;
