/** A Lua snippet that defines `int`, which formats a whole number, and `add` and `subtract` for amounts of money. */
export const LUA_AMOUNTS = `
local function int(number) return string.format('%.0f', number) end

-- Lua numbers are doubles, which lose precision above 2^53. So amounts are decimal strings, and arithmetic splits them
-- into the last 12 digits and the rest. The scripts test a > b as subtract(a, b) ~= '0'.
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
-- Returns a - b, or '0' if b is larger.
local function subtract(a, b)
  local aHigh, aLow = split(a)
  local bHigh, bLow = split(b)
  local borrow = aLow < bLow and 1 or 0
  return join(aHigh - bHigh - borrow, aLow - bLow + borrow * 1e12)
end`;
