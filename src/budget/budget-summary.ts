import type { Config } from '../config/load-config.js';
import { PLAN_TIERS } from '../config/plans-schema.js';
import { formatHbar } from '../hedera/units.js';
import type { LimitPolicy } from './limit-policy.js';

const UNITS_MS = { day: 86_400_000, hour: 3_600_000, minute: 60_000, second: 1000, millisecond: 1 };

function describePeriod(periodMs: number): string {
  const [unit, unitMs] = Object.entries(UNITS_MS).find(([, ms]) => periodMs % ms === 0) ?? ['millisecond', 1];
  return `every ${periodMs === unitMs ? unit : `${periodMs / unitMs} ${unit}s`}`;
}

/** One line that says what budget is in force. */
export function budgetSummary(config: Config, policy: LimitPolicy, filePlans: number): string {
  if (!policy.enabled) return 'off: spending is measured but not limited';
  const tiers = PLAN_TIERS.map((tier) => `${tier} ${formatHbar(policy.tierLimit(tier))}`).join(', ');
  return [
    `${formatHbar(config.HBAR_RATE_LIMIT_TINYBAR)} HBAR ${describePeriod(config.HBAR_RATE_LIMIT_DURATION)} (${tiers})`,
    ...(filePlans > 0 ? [`${filePlans} configured plan${filePlans > 1 ? 's' : ''}`] : []),
    ...(config.HBAR_SHADOW_MODE ? ['in shadow mode, so not enforced'] : []),
  ].join(', ');
}
