import { BudgetReports } from '../budget/reports/budget-reports.js';
import { usageMethod } from '../methods/families/usage-method.js';
import type { Method } from '../methods/method.js';
import type { Base, ChainParts } from './chain-parts.js';

/** Builds `hbar_usage`, which needs both the parts that last as long as the relay and the current budget. */
export function callerUsageMethod({ config, runtime, traffic, usage }: Base, { budget }: ChainParts): Method {
  const reports = budget && new BudgetReports({ ...budget, config });
  const planReport = reports && ((id: string) => reports.plan({ id }));
  return usageMethod({ reader: usage.reader, traffic, planReport, clock: runtime.clock });
}
