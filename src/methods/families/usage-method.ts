import type { PlanReport, Standing } from '../../budget/reports/budget-reports.js';
import { refused } from '../../rpc/errors.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { Traffic } from '../../traffic/create-traffic.js';
import type { Allowance } from '../../traffic/limits/quota-store.js';
import { dayOf, firstOfMonth } from '../../usage/days.js';
import { noTotals, type Totals } from '../../usage/totals.js';
import type { UsageReader } from '../../usage/usage-reader.js';
import { method, type Method } from '../method.js';

interface Parts {
  reader: UsageReader;
  traffic: Pick<Traffic, 'limitsOf'>;
  /** Looks up what a plan has spent of its HBAR limits. Absent on a read-only relay. */
  planReport?: (planId: string) => Promise<PlanReport | undefined>;
  clock: Clock;
}

const showTotals = (totals: Totals = noTotals()): object => ({
  ...totals,
  spentTinybars: String(totals.spentTinybars),
});

/** Shows the request limits of a key or a plan. A limit that is not set is left out. */
function showRequestLimits({ ratePerSecond, burst, quotas }: Allowance): object {
  const [unitsPerMinute, unitsPerHour, unitsPerDay] = quotas;
  const limits = { ...(ratePerSecond > 0 && { ratePerSecond, burst }), unitsPerMinute, unitsPerHour, unitsPerDay };
  return Object.fromEntries(Object.entries(limits).filter(([, limit]) => limit !== 0));
}

const showHbarLimit = (standing: Standing): object => ({
  durationMs: standing.periodMs,
  limitTinybars: String(standing.limitTinybars),
  spentTinybars: String(standing.spentTinybars),
  remainingTinybars: String(standing.remainingTinybars),
  resetsAt: new Date(standing.resetsAtMs).toISOString(),
});

export function usageMethod({ reader, traffic, planReport, clock }: Parts): Method {
  return method({
    name: 'hbar_usage',
    summary: "The limits of the caller's API key, and what the key has used today and in this month.",
    params: {},
    tier: 2,
    handler: async (_, { caller }) => {
      const { keyId, spendingPlanId: planId } = caller;
      if (keyId === undefined) throw refused('hbar_usage shows the usage of an API key, and this request has none');
      const today = dayOf(clock.now());
      const [sums, allowances, plan] = await Promise.all([
        reader.sums({ by: 'key', id: keyId, from: firstOfMonth(today), to: today }),
        traffic.limitsOf(caller),
        planId === undefined ? undefined : planReport?.(planId),
      ]);
      const [ofKey = {}, ofPlan = {}] = allowances.map(showRequestLimits);
      // An inactive plan does not pay for the key's transactions, so its limits do not apply to them.
      const standings = plan?.plan?.active ? [plan, ...plan.windows] : [];
      return {
        keyId,
        planId: planId ?? null,
        requestLimits: { key: ofKey, plan: ofPlan },
        hbarLimits: standings.filter(({ limitTinybars }) => limitTinybars !== undefined).map(showHbarLimit),
        today: showTotals(sums.days.find(({ day }) => day === today)?.totals),
        month: showTotals(sums.rows.get(keyId)),
      };
    },
  });
}
