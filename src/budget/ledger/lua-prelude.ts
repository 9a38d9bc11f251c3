import { HOLD_LEASE_MS } from '../spending.js';
import { CLAIM_MS, FINISHED_MS, GRACE_MS, TOTAL } from './ledger.js';

/**
 * What every script of the ledger starts with. KEYS[1] is the prefix of all its keys and carries their hash tag: the
 * keys themselves depend on Redis's clock, so no client can name them. ARGV[1] is the window, ARGV[2] the input.
 */
export const LUA_PRELUDE = `
local prefix, windowMs, input = KEYS[1], tonumber(ARGV[1]), cjson.decode(ARGV[2])
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local function int(number) return string.format('%.0f', number) end

-- Lua's numbers are doubles, so an amount is decimal text, worked on in two parts.
local function split(amount) return tonumber(amount:sub(1, -13)) or 0, tonumber(amount:sub(-12)) end
local function join(high, low)
  if high < 0 then return '0' end
  return high == 0 and int(low) or string.format('%.0f%012.0f', high, low)
end
local function add(a, b)
  local aHigh, aLow = split(a)
  local bHigh, bLow = split(b)
  local carry = aLow + bLow >= 1e12 and 1 or 0
  return join(aHigh + bHigh + carry, aLow + bLow - carry * 1e12)
end
-- Stops at zero.
local function subtract(a, b)
  local aHigh, aLow = split(a)
  local bHigh, bLow = split(b)
  local borrow = aLow < bLow and 1 or 0
  return join(aHigh - bHigh - borrow, aLow - bLow + borrow * 1e12)
end

local function periodAt(timeMs, periodMs)
  local start = timeMs - timeMs % periodMs
  return { name = int(periodMs) .. ':' .. int(start), start = start, keptUntil = start + periodMs + ${GRACE_MS} }
end
local function keyIn(period, name) return prefix .. period.name .. ':' .. name end
local function keep(key, period) redis.call('PEXPIRE', key, int(period.keptUntil - now)) end

-- A line is an allowance in one period, with its amounts.
local function lineAt(timeMs, allowance)
  local period = periodAt(timeMs, allowance.periodMs)
  local key = keyIn(period, allowance.account)
  local spent, held = (redis.call('GET', key) or '0 0'):match('(%d+) (%d+)')
  return { key = key, period = period, spent = spent, held = held, limit = allowance.limitTinybars }
end
local function linesAt(timeMs, allowances)
  local lines = {}
  for index, allowance in ipairs(allowances) do lines[index] = lineAt(timeMs, allowance) end
  return lines
end
local function totalLine() return lineAt(now, { account = '${TOTAL}', periodMs = windowMs }) end
local function fits(line, amount)
  return not line.limit or subtract(add(add(line.spent, line.held), amount), line.limit) == '0'
end
local function save(line)
  if line.period.keptUntil <= now or (line.spent == '0' and line.held == '0') then return redis.call('DEL', line.key) end
  redis.call('SET', line.key, line.spent .. ' ' .. line.held, 'PX', int(line.period.keptUntil - now))
end
local function usages(lines)
  local amounts = {}
  for index, line in ipairs(lines) do amounts[index] = { line.spent, line.held } end
  return amounts
end
local function tally(period, amounts)
  if not next(amounts) then return end
  local key = keyIn(period, 'tallies')
  for name, amount in pairs(amounts) do
    redis.call('HSET', key, name, add(redis.call('HGET', key, name) or '0', amount))
  end
  keep(key, period)
end

local booksKey, settledIdsKey = prefix .. 'books:' .. int(windowMs), prefix .. 'settled-ids:' .. int(windowMs)
local function saveBooks(books)
  redis.call('SET', booksKey, cjson.encode(books))
  if books.state == 'whole' then redis.call('UNLINK', settledIdsKey) end
end
local function storedBooks()
  local text = redis.call('GET', booksKey)
  return text and cjson.decode(text)
end
-- The replication id changes when Redis restarts or fails over, and either may have lost the latest writes.
local function currentBooks(distrusted)
  local info = redis.pcall('INFO', 'replication')
  local server = type(info) == 'string' and info:match('master_replid:(%x+)') or ''
  local books = storedBooks()
  if distrusted or not books or books.server ~= server then
    local since = math.max(now, books and books.sinceMs + 1 or 0)
    books = { state = 'missing', sinceMs = since, cursor = '', server = server, uncovered = totalLine().spent }
    redis.call('UNLINK', settledIdsKey)
    saveBooks(books)
  elseif books.state ~= 'whole' and periodAt(now, windowMs).start > books.sinceMs then
    books.state = 'whole'
    saveBooks(books)
  end
  return books
end

local dueKey, openedKey, heldIdsKey = prefix .. 'due', prefix .. 'opened', prefix .. 'held-ids'
local function holdKey(id) return prefix .. 'hold:' .. id end
local function readHold(id)
  local text = redis.call('GET', holdKey(id))
  return text and text ~= 'finished' and cjson.decode(text)
end
local function saveHold(hold, dueInMs)
  hold.dueAtMs = now + dueInMs
  local text = cjson.encode(hold)
  redis.call('SET', holdKey(hold.id), text)
  redis.call('ZADD', dueKey, int(hold.dueAtMs), hold.id)
  return text
end
local function renew(hold) saveHold(hold, ${HOLD_LEASE_MS}) end
local function openHold(id)
  local hold = readHold(id)
  return hold and not hold.closed and hold.dueAtMs > now and hold
end
local function finish(hold, spent)
  for _, line in ipairs(linesAt(hold.openedAtMs, hold.allowances)) do
    line.spent, line.held = add(line.spent, spent), subtract(line.held, hold.amountTinybars)
    save(line)
  end
  local books = next(hold.attempts) and storedBooks()
  for id in pairs(hold.attempts) do
    redis.call('SREM', heldIdsKey, id)
    if books and books.state ~= 'whole' then redis.call('SADD', settledIdsKey, id) end
  end
  redis.call('SET', holdKey(hold.id), 'finished', 'PX', ${FINISHED_MS})
  redis.call('ZREM', dueKey, hold.id)
  redis.call('ZREM', openedKey, hold.id)
end
-- Releases a hold without an id. Any other is closed, and given to the caller to settle.
local function take(hold)
  if not next(hold.attempts) then return finish(hold, '0') end
  hold.closed = true
  return saveHold(hold, ${CLAIM_MS})
end
`;
