import { BudgetReports } from '../../budget/reports/budget-reports.js';
import { AdminError } from '../http/admin-error.js';
import type { AdminParts } from '../admin-parts.js';
import { PlanEditor } from './plan-editor.js';

/** Returns the budget's reports and plan editor. Throws a 404 error on a read-only relay, which has no budget. */
export function budgetOf({ budget, config, runtime }: AdminParts): { reports: BudgetReports; plans: PlanEditor } {
  if (!budget) throw new AdminError(404, 'this relay is read-only, so it has no budget and no plans');
  return { reports: new BudgetReports({ ...budget, config }), plans: new PlanEditor(budget.directory, runtime.clock) };
}
