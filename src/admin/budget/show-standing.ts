import type { Standing } from '../../budget/reports/budget-reports.js';
import type { StandingShape } from '../report-shapes.js';

/** Converts a limit's usage to its API format, with an ISO 8601 reset time and null for missing amounts. */
export function showStanding(standing: Standing): StandingShape {
  const { limitTinybars = null, spentTinybars, heldTinybars, remainingTinybars = null, periodMs } = standing;
  const resetsAt = new Date(standing.resetsAtMs).toISOString();
  return { limitTinybars, spentTinybars, heldTinybars, remainingTinybars, periodMs, resetsAt };
}
