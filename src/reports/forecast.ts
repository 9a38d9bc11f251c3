import type { Breakdown, Standing } from './budget-reports.js';

export interface Forecast {
  tinybarsPerHour: bigint;
  /** When nothing will remain at that rate. Absent if the budget lasts until its reset, or is off. */
  runsOutAtMs?: number;
}

interface Moment {
  standing: Standing;
  overTime: Breakdown['overTime'];
  stepMs: number;
  nowMs: number;
}

/** With the step under way. In a window of a day, four steps are an hour. */
const RECENT_STEPS = 5;
const HOUR_MS = 3_600_000n;

/** Goes by recent spending, since the window's mean would hide a drain that has just begun. */
export function forecast({ standing, overTime, stepMs, nowMs }: Moment): Forecast {
  const recent = overTime.slice(-RECENT_STEPS);
  const spent = recent.reduce((sum, { spentTinybars }) => sum + spentTinybars, 0n);
  // One charge in a window's first second is no rate.
  const spanMs = BigInt(Math.ceil(Math.max(stepMs, nowMs - (recent[0]?.startMs ?? nowMs))));
  const tinybarsPerHour = (spent * HOUR_MS) / spanMs;

  const { remainingTinybars: left, resetsAtMs } = standing;
  if (left === undefined || (spent === 0n && left > 0n)) return { tinybarsPerHour };
  const runsOutAtMs = nowMs + (left === 0n ? 0 : Number((left * spanMs) / spent));
  return runsOutAtMs < resetsAtMs ? { tinybarsPerHour, runsOutAtMs } : { tinybarsPerHour };
}

/** For how many windows a balance would pay the whole budget, rounded down to a hundredth. Undefined if it is off. */
export function windowsCovered(balanceTinybars: bigint | undefined, budgetTinybars: bigint): number | undefined {
  if (balanceTinybars === undefined || budgetTinybars === 0n) return undefined;
  return Number((balanceTinybars * 100n) / budgetTinybars) / 100;
}
