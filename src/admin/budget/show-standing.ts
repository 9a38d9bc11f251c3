import type { Standing } from '../../reports/budget-reports.js';
import type { StandingShape } from '../report-shapes.js';

export function showStanding(standing: Standing): StandingShape {
  const { limitTinybars = null, spentTinybars, heldTinybars, remainingTinybars = null, periodMs } = standing;
  const resetsAt = new Date(standing.resetsAtMs).toISOString();
  return { limitTinybars, spentTinybars, heldTinybars, remainingTinybars, periodMs, resetsAt };
}
