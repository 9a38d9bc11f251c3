import { generalKindOf, isRaised, type SpendingPlan } from '../../budget/plans/spending-plan.js';
import type { Config } from '../../config/load-config.js';
import { formatHbar } from '../../hedera/units.js';
import type { BudgetReports } from '../../reports/budget-reports.js';

const SHARED = {
  operator: 'the whole budget (HBAR_RATE_LIMIT_TINYBAR)',
  reserve: 'the part of the budget that is open to BASIC plans (HBAR_RESERVE_PERCENT)',
  basic_hourly: 'the hourly limit for BASIC plans (HBAR_BASIC_HOURLY_TINYBAR)',
};

/** Says what else keeps a plan's members from spending what the plan has left, for whoever has just set its limit. */
export async function stillBinds(plan: SpendingPlan, reports: BudgetReports, config: Config): Promise<string[]> {
  const notes = (await reports.tighterLimits(plan)).map(({ kind, remainingTinybars }) => {
    const name = kind in SHARED ? SHARED[kind as keyof typeof SHARED] : 'a further limit of the plan (windows)';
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
