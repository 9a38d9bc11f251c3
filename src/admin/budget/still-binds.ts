import { generalKindOf, isRaised, type SpendingPlan } from '../../budget/plans/spending-plan.js';
import type { Config } from '../../config/load-config.js';
import { formatHbar } from '../../hedera/units.js';
import type { BudgetReports } from '../../budget/reports/budget-reports.js';

const SHARED_LIMIT_NAMES = {
  operator: 'the whole budget (HBAR_RATE_LIMIT_TINYBAR)',
  reserve: 'the part of the budget that is open to BASIC plans (HBAR_RESERVE_PERCENT)',
  basic_hourly: 'the hourly limit for BASIC plans (HBAR_BASIC_HOURLY_TINYBAR)',
};

/**
 * Describes any other limits, such as the relay's total budget, that a plan's users would hit before the plan's own
 * limit. This tells an operator who raises a plan's limit that another limit still applies.
 */
export async function stillBinds(plan: SpendingPlan, reports: BudgetReports, config: Config): Promise<string[]> {
  const notes = (await reports.tighterLimits(plan)).map(({ kind, remainingTinybars }) => {
    const name =
      kind in SHARED_LIMIT_NAMES
        ? SHARED_LIMIT_NAMES[kind as keyof typeof SHARED_LIMIT_NAMES]
        : 'a further limit of the plan (windows)';
    return `${name} has only ${formatHbar(remainingTinybars)} HBAR left`;
  });
  if (plan.subscriptionTier !== 'BASIC' || !plan.active) return notes;
  const basic = `${formatHbar(config.HBAR_RATE_LIMIT_BASIC)} HBAR (HBAR_RATE_LIMIT_BASIC)`;
  const general = generalKindOf(plan);
  const raised = isRaised(plan, config.HBAR_RATE_LIMIT_BASIC);
  if (general === 'address' && !raised && config.HBAR_BASIC_PLAN_LINK_IP)
    notes.push(`the plan of the user's IP applies too, unless this limit is above ${basic}`);
  if (general === 'ip' && raised) notes.push(`each address at this IP is still limited to ${basic}`);
  return notes;
}
