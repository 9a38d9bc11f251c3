export interface Forecast {
  /** The recent spending rate. */
  tinybarsPerHour: bigint;
  /**
   * When the budget will run out if spending continues at this rate. Undefined if the budget will last until it resets,
   * or is disabled.
   */
  runsOutAtMs?: number;
}

interface ForecastInput {
  /** What is left of the budget (undefined when the budget is disabled), and when the budget resets. */
  standing: { remainingTinybars?: bigint; resetsAtMs: number };
  /** The spending in each time slot of the budget window so far, oldest first. */
  overTime: { startMs: number; spentTinybars: bigint }[];
  /** The length of one time slot. */
  stepMs: number;
  nowMs: number;
}

/**
 * How many time slots the rate is measured over, including the current, unfinished slot. With a 24-hour budget window,
 * that is the last hour plus the current slot.
 */
const RECENT_STEPS = 5;
const HOUR_MS = 3_600_000n;

/**
 * Estimates the spending rate and when the budget will run out. Only recent spending is used, because an average over
 * the whole budget window would hide a spike that has just begun.
 */
export function forecast({ standing, overTime, stepMs, nowMs }: ForecastInput): Forecast {
  const recent = overTime.slice(-RECENT_STEPS);
  const spent = recent.reduce((sum, { spentTinybars }) => sum + spentTinybars, 0n);
  // Divide by at least one full time slot. Otherwise a single charge in the budget window's first second would be
  // extrapolated to a huge hourly rate.
  const spanMs = BigInt(Math.ceil(Math.max(stepMs, nowMs - (recent[0]?.startMs ?? nowMs))));
  const tinybarsPerHour = (spent * HOUR_MS) / spanMs;

  const { remainingTinybars: left, resetsAtMs } = standing;
  if (left === undefined || (spent === 0n && left > 0n)) return { tinybarsPerHour };
  const runsOutAtMs = nowMs + (left === 0n ? 0 : Number((left * spanMs) / spent));
  return runsOutAtMs < resetsAtMs ? { tinybarsPerHour, runsOutAtMs } : { tinybarsPerHour };
}

/**
 * Returns how many budget windows a balance could pay for if the whole budget were spent in each, rounded down to two
 * decimals. Returns undefined if the balance is unknown or the budget is disabled.
 */
export function windowsCovered(balanceTinybars: bigint | undefined, budgetTinybars: bigint): number | undefined {
  if (balanceTinybars === undefined || budgetTinybars === 0n) return undefined;
  return Number((balanceTinybars * 100n) / budgetTinybars) / 100;
}
