import type { Router } from '@koa/router';
import type { BudgetReports } from '../../budget/reports/budget-reports.js';
import type { AdminParts } from '../admin-parts.js';
import { budgetOf } from './budget-of.js';
import type { BudgetShape, SharedLimitShape, SpendingShape } from '../report-shapes.js';
import { report } from '../http/report.js';
import { showStanding } from './show-standing.js';

/**
 * Flattens the spending report into a single table for CSV. The `group` column says which part of the report a row
 * comes from, so that a spreadsheet can filter on it.
 */
function spendingRows({
  byTier,
  byOperation,
  recoveredTinybars,
  overTime,
  refusals,
}: SpendingShape): Record<string, unknown>[] {
  return [
    ...Object.entries(byTier).map(([name, { spentTinybars, plans }]) => ({
      group: 'tier',
      name,
      spentTinybars,
      count: plans,
    })),
    ...Object.entries(byOperation).map(([name, spentTinybars]) => ({ group: 'operation', name, spentTinybars })),
    { group: 'recovered', spentTinybars: recoveredTinybars },
    ...overTime.map(({ from, spentTinybars }) => ({ group: 'time', name: from, spentTinybars })),
    ...Object.entries(refusals).map(([name, count]) => ({ group: 'refusals', name, count })),
  ];
}

async function showSharedLimits(reports: BudgetReports): Promise<SharedLimitShape[]> {
  const standings = await reports.sharedLimits();
  return Promise.all(
    standings.map(async (standing) => ({
      limit: standing.kind,
      ...showStanding(standing),
      usedUp: await reports.isUsedUp(standing),
    })),
  );
}

export function addBudgetRoutes(router: Router, parts: AdminParts): void {
  router.get('/admin/budget', async (ctx) => {
    const { reports } = budgetOf(parts);
    const [overview, sharedLimits] = await Promise.all([reports.overview(), showSharedLimits(reports)]);
    const { status, tinybarsPerHour, nowMs } = overview;
    const usedUp = await reports.isUsedUp(status);
    const runsOutAtMs = usedUp ? nowMs : overview.runsOutAtMs;
    const runsOutAt = runsOutAtMs === undefined ? null : new Date(runsOutAtMs).toISOString();
    const { mode, books, openHolds, oldestHoldAgeMs } = status;
    await report(ctx, {
      mode,
      ...showStanding(status),
      books,
      openHolds,
      oldestHoldAgeMs,
      tinybarsPerHour,
      runsOutAt,
      usedUp,
      sharedLimits,
    } satisfies BudgetShape);
  });

  router.get('/admin/spending', async (ctx) => {
    const {
      byTier,
      byOperation,
      recoveredTinybars,
      overTime: steps,
      refusals,
    } = await budgetOf(parts).reports.breakdown();
    const overTime = steps.map(({ startMs, spentTinybars }) => ({
      from: new Date(startMs).toISOString(),
      spentTinybars,
    }));
    const spending = { byTier, byOperation, recoveredTinybars, overTime, refusals };
    await report(ctx, spending, { columns: ['group', 'name', 'spentTinybars', 'count'], rows: spendingRows(spending) });
  });
}
