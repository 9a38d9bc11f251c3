import { Gauge, type Registry } from 'prom-client';
import type { Budget } from '../create-budget.js';
import { TIERS } from '../plans/spending-plan.js';
import { InFlight } from '../../cache/in-flight.js';
import type { Config } from '../../config/load-config.js';
import { withDeadline } from '../../scheduling/with-deadline.js';
import { BudgetReports, type BudgetStatus, type Overview, type SharedStanding } from './budget-reports.js';
import { windowsCovered } from './forecast.js';
import { watchPlanFullness } from './plan-fullness.js';

interface Parts {
  config: Config;
  registry: Registry;
  /** Returns the current budget. This is a function because a development node replaces its budget after a revert. */
  budget: () => Budget;
}

/** The timeout for reading payer balances, so that an unresponsive mirror node cannot stall a metrics scrape. */
const BALANCE_TIMEOUT_MS = 500;

/**
 * How a gauge's values are combined across worker processes. Gauges that are not listed use `max`, because every worker
 * reports the same shared total. Balances use `min`, so that one worker's stale, higher balance cannot hide a lower
 * one.
 */
const WORKER_AGGREGATORS: Record<string, 'sum' | 'min'> = {
  hbar_waiting: 'sum',
  operator_balance: 'min',
  payer_windows_covered: 'min',
};

/**
 * Registers the budget's Prometheus gauges, which are computed on each scrape. If a gauge's source cannot be read, the
 * gauge keeps its last value.
 */
export function watchBudget({ config, registry, budget }: Parts): void {
  const reports = (): BudgetReports => new BudgetReports({ ...budget(), config });
  const gauge = (
    name: string,
    help: string,
    collect: (self: Gauge) => Promise<void> | void,
    labelNames: string[] = [],
  ): void => {
    const self: Gauge = new Gauge({
      name: `rpc_relay_${name}`,
      help,
      labelNames,
      aggregator: WORKER_AGGREGATORS[name] ?? 'max',
      registers: [registry],
      collect: () => Promise.resolve(collect(self)).catch(() => undefined),
    });
  };
  // The gauges of one scrape share a single in-flight read of the ledger.
  const overviews = new InFlight<Overview>();
  const overview = (): Promise<Overview> => overviews.share('', () => reports().overview());
  const statusGauge = (
    name: string,
    help: string,
    read: (status: BudgetStatus, overview: Overview) => bigint | number | boolean | undefined,
  ): void =>
    gauge(name, help, async (self) => {
      const all = await overview();
      self.set(Number(read(all.status, all) ?? 0));
    });
  const tierGauge = (name: string, help: string, member: 'spentTinybars' | 'plans'): void => {
    const collect = async (self: Gauge): Promise<void> => {
      const { breakdown } = await overview();
      for (const tier of TIERS) self.set({ tier }, Number(breakdown.byTier[tier][member]));
    };
    gauge(name, help, collect, ['tier']);
  };
  const sharedLimits = new InFlight<SharedStanding[]>();
  const sharedGauge = (name: string, help: string, member: 'limitTinybars' | 'spentTinybars'): void => {
    const collect = async (self: Gauge): Promise<void> => {
      const standings = await sharedLimits.share('', () => reports().sharedLimits());
      self.reset();
      for (const standing of standings) self.set({ limit: standing.kind }, Number(standing[member] ?? 0));
    };
    gauge(name, help, collect, ['limit']);
  };

  statusGauge(
    'hbar_rate_total_limit',
    "The operator's limit for a window, in tinybar; 0 if it is off",
    (s) => s.limitTinybars,
  );
  statusGauge(
    'hbar_rate_remaining',
    'Tinybar that are neither spent nor held in this window; 0 if the budget is off',
    (s) => s.remainingTinybars,
  );
  statusGauge('hbar_spent_tinybars', 'Tinybar spent in this window', (s) => s.spentTinybars);
  statusGauge('hbar_held_tinybars', 'Tinybar held in this window', (s) => s.heldTinybars);
  statusGauge('hbar_open_holds', 'Holds that are not settled yet', (s) => s.openHolds);
  statusGauge('hbar_oldest_hold_seconds', 'The age of the oldest hold, in seconds', (s) => s.oldestHoldAgeMs / 1000);
  statusGauge(
    'hbar_books_missing',
    "1 while the relay still has to read the window's spending from the mirror",
    (s) => s.books === 'missing',
  );
  statusGauge(
    'hbar_tinybars_per_hour',
    'Tinybar that are spent in an hour, at the recent rate',
    (_, { tinybarsPerHour }) => tinybarsPerHour,
  );
  statusGauge(
    'hbar_runs_out_seconds',
    'Seconds until the budget runs out at the recent rate of spending; +Inf if it will last until the window ends',
    (_, { runsOutAtMs = Infinity, nowMs }) => (runsOutAtMs - nowMs) / 1000,
  );
  tierGauge(
    'hbar_tier_spent_tinybars',
    'Tinybar spent in this window by each tier, excluding spending that was recovered from the mirror',
    'spentTinybars',
  );
  tierGauge('hbar_active_plans', 'Plans that have spent in this window', 'plans');
  sharedGauge(
    'hbar_shared_limit_tinybars',
    'The limits that BASIC users share, in tinybar: basic_large, and reserve and basic_hourly where they apply',
    'limitTinybars',
  );
  sharedGauge('hbar_shared_spent_tinybars', 'Tinybar spent of each limit that BASIC users share', 'spentTinybars');
  watchPlanFullness(registry, budget);
  gauge('hbar_waiting', 'Transactions that wait on this replica for holds to settle', (self) =>
    self.set(budget().waiting()),
  );
  gauge('hbar_plans_file_invalid', '1 while the plans file has an error, and earlier plans are in force', (self) =>
    self.set(Number(!budget().plansCurrent())),
  );

  const balanceGauge = (name: string, help: string, read: (balance?: bigint) => bigint | number | undefined): void => {
    const collect = async (self: Gauge): Promise<void> => {
      const { payers } = budget();
      const set = payers.accountIds.map(async (accountId) => {
        const value = read(await payers.balanceOf(accountId));
        if (value !== undefined) self.set({ accountId }, Number(value));
      });
      await withDeadline(Promise.allSettled(set), BALANCE_TIMEOUT_MS, () => new Error('The mirror is slow'));
    };
    gauge(name, help, collect, ['accountId']);
  };
  balanceGauge(
    'operator_balance',
    'The balance of the operator and of each paymaster, in tinybar',
    (balance) => balance,
  );
  balanceGauge(
    'payer_windows_covered',
    "The payer's balance divided by the budget: how many windows it could pay for in full",
    (balance) => windowsCovered(balance, config.HBAR_RATE_LIMIT_TINYBAR),
  );
}
