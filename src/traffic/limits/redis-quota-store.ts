import { LUA_NOW, LuaScript } from '../../cache/lua-script.js';
import type { RedisConnection } from '../../cache/redis-connection.js';
import { QUOTA_WINDOWS, TOKEN_TOLERANCE, type Allowances, type QuotaStore, type Shortfall } from './quota-store.js';
import { TurnBatcher } from './turn-batcher.js';

/**
 * Checks and counts a batch of calls from one API key. The key and its plan each have an allowance (a set of limits).
 *
 * - KEYS: the usage counter of each allowance.
 * - ARGV: five values per counter (rate, burst, and the minute, hour and day quotas), followed by the cost of each call
 *   in quota units. A negative cost is a surcharge for a call that already ran, and is counted without a limit check.
 * - Returns one entry per call: 0 if the call is allowed, or else {allowance, window, remaining, retryInMs}.
 */
const TAKE = new LuaScript(`${LUA_NOW}
local lengths = {${QUOTA_WINDOWS.map(({ lengthMs }) => lengthMs).join(', ')}}

local uses = {}
for k, key in ipairs(KEYS) do
  local stored = redis.call('HMGET', key, 'drawn', 'at', 'minute', 'hour', 'day')
  local use = {rate = tonumber(ARGV[k * 5 - 4]), burst = tonumber(ARGV[k * 5 - 3]), quotas = {}, units = {}}
  local at = tonumber(stored[2]) or now
  use.drawn = math.max(0, math.min(tonumber(stored[1]) or 0, use.burst) - math.max(0, now - at) * use.rate / 1000)
  for w, length in ipairs(lengths) do
    use.quotas[w] = tonumber(ARGV[k * 5 - 3 + w])
    use.units[w] = math.floor(now / length) <= math.floor(at / length) and tonumber(stored[2 + w]) or 0
  end
  uses[k] = use
end

local function shortfall(units)
  local worst
  local function consider(found)
    if not worst or found[4] > worst[4] then worst = found end
  end
  for k, use in ipairs(uses) do
    local lacking = use.drawn + 1 - use.burst
    if use.rate > 0 and lacking > ${TOKEN_TOLERANCE} then consider({k - 1, -1, 0, math.ceil(lacking * 1000 / use.rate)}) end
    for w, length in ipairs(lengths) do
      local remaining = math.max(0, use.quotas[w] - use.units[w])
      if use.quotas[w] > 0 and units > remaining then consider({k - 1, w - 1, remaining, length - now % length}) end
    end
  end
  return worst
end

local results = {}
for i = #KEYS * 5 + 1, #ARGV do
  local units = tonumber(ARGV[i])
  local refusal = units >= 0 and shortfall(units)
  results[#results + 1] = refusal or 0
  if not refusal then
    for _, use in ipairs(uses) do
      if units >= 0 then use.drawn = use.drawn + 1 end
      for w in ipairs(lengths) do use.units[w] = use.units[w] + math.abs(units) end
    end
  end
end

for k, use in ipairs(uses) do
  redis.call('HSET', KEYS[k], 'drawn', use.drawn, 'at', now, 'minute', use.units[1], 'hour', use.units[2], 'day', use.units[3])
  local refillMs = use.rate > 0 and math.ceil(use.drawn * 1000 / use.rate) or 0
  redis.call('PEXPIRE', KEYS[k], math.max(refillMs, lengths[3] - now % lengths[3]))
end
return results`);

/** Keeps token buckets and quotas in Redis, so that all replicas share them. */
export class RedisQuotaStore implements QuotaStore {
  readonly #batcher: TurnBatcher<{ allowances: Allowances; units: number }, Shortfall | undefined>;

  constructor(redis: RedisConnection) {
    this.#batcher = new TurnBatcher(async (calls) => {
      const { allowances } = calls[0];
      const keys = allowances.map(({ counter }) => redis.key(counter));
      const limits = allowances.flatMap(({ ratePerSecond, burst, quotas }) => [ratePerSecond, burst, ...quotas]);
      const reply = await redis.run(TAKE, keys, [...limits, ...calls.map(({ units }) => units)]);
      return (reply as (0 | [number, number, number, number])[]).map((row) =>
        row === 0 ? undefined : { allowance: row[0], window: row[1], remaining: row[2], retryInMs: row[3] },
      );
    });
  }

  take(allowances: Allowances, units: number): Promise<Shortfall | undefined> {
    return this.#batcher.add(allowances[0].counter, { allowances, units });
  }

  async charge(allowances: Allowances, units: number): Promise<void> {
    if (units > 0) await this.#batcher.add(allowances[0].counter, { allowances, units: -units });
  }
}
