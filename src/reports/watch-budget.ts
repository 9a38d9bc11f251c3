import { Gauge, type Registry } from 'prom-client';
import type { Budget } from '../budget/create-budget.js';
import { TIERS } from '../budget/plans/spending-plan.js';
import { InFlight } from '../cache/in-flight.js';
import type { Config } from '../config/load-config.js';
import { withDeadline } from '../rpc/with-deadline.js';
import { BudgetReports, type BudgetStatus, type Overview } from './budget-reports.js';
import { windowsCovered } from './forecast.js';

interface Parts {
  config: Config;
  registry: Registry;
  /** A development node makes its budget anew after a revert. */
  budget: () => Budget;
}

/** A scrape must not wait for a mirror that hangs. */
const BALANCE_WAIT_MS = 500;

/** Every replica reports the whole of the other gauges. A worker's old balance must not hide a lower one. */
const ACROSS_WORKERS: Record<string, 'sum' | 'min'> = {
  hbar_waiting: 'sum',
  operator_balance: 'min',
  payer_windows_covered: 'min',
};

/** The gauges of the budget. Each keeps its last value while its source cannot be read. */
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
      aggregator: ACROSS_WORKERS[name] ?? 'max',
      registers: [registry],
      collect: () => Promise.resolve(collect(self)).catch(() => undefined),
    });
  };
  const overviews = new InFlight<Overview>();
  const overview = (): Promise<Overview> => overviews.share('', () => reports().overview());
  const ofStatus = (
    name: string,
    help: string,
    read: (status: BudgetStatus, overview: Overview) => bigint | number | boolean | undefined,
  ): void =>
    gauge(name, help, async (self) => {
      const all = await overview();
      self.set(Number(read(all.status, all) ?? 0));
    });
  const byTier = (name: string, help: string, member: 'spentTinybars' | 'plans'): void => {
    const collect = async (self: Gauge): Promise<void> => {
      const { breakdown } = await overview();
      for (const tier of TIERS) self.set({ tier }, Number(breakdown.byTier[tier][member]));
    };
    gauge(name, help, collect, ['tier']);
  };

  ofStatus(
    'hbar_rate_total_limit',
    "The operator's limit for a window, in tinybar; 0 if it is off",
    (s) => s.limitTinybars,
  );
  ofStatus(
    'hbar_rate_remaining',
    'Tinybar that are neither spent nor held in this window; 0 if the budget is off',
    (s) => s.remainingTinybars,
  );
  ofStatus('hbar_spent_tinybars', 'Tinybar spent in this window', (s) => s.spentTinybars);
  ofStatus('hbar_held_tinybars', 'Tinybar held in this window', (s) => s.heldTinybars);
  ofStatus('hbar_open_holds', 'Holds that are not settled yet', (s) => s.openHolds);
  ofStatus('hbar_oldest_hold_seconds', 'The age of the oldest hold, in seconds', (s) => s.oldestHoldAgeMs / 1000);
  ofStatus(
    'hbar_books_missing',
    "1 while the window's spending has to be read from the mirror",
    (s) => s.books === 'missing',
  );
  ofStatus(
    'hbar_tinybars_per_hour',
    'Tinybar that are spent in an hour, at the recent rate',
    (_, { tinybarsPerHour }) => tinybarsPerHour,
  );
  ofStatus(
    'hbar_runs_out_seconds',
    'Seconds until the budget runs out at that rate; +Inf if it lasts until its reset',
    (_, { runsOutAtMs = Infinity, nowMs }) => (runsOutAtMs - nowMs) / 1000,
  );
  byTier(
    'hbar_tier_spent_tinybars',
    'Tinybar spent in this window, without those that were read back from the mirror',
    'spentTinybars',
  );
  byTier('hbar_active_plans', 'Plans that have spent in this window', 'plans');
  gauge('hbar_waiting', 'Transactions that wait on this replica for holds to settle', (self) =>
    self.set(budget().waiting()),
  );
  gauge('hbar_plans_file_invalid', '1 while the plans file has an error, and earlier plans are in force', (self) =>
    self.set(Number(!budget().plansCurrent())),
  );

  const ofBalance = (name: string, help: string, read: (balance?: bigint) => bigint | number | undefined): void => {
    const collect = async (self: Gauge): Promise<void> => {
      const { payers } = budget();
      const set = payers.accountIds.map(async (accountId) => {
        const value = read(await payers.balanceOf(accountId));
        if (value !== undefined) self.set({ accountId }, Number(value));
      });
      await withDeadline(Promise.allSettled(set), BALANCE_WAIT_MS, () => new Error('The mirror is slow'));
    };
    gauge(name, help, collect, ['accountId']);
  };
  ofBalance('operator_balance', 'The balance of the operator and of each paymaster, in tinybar', (balance) => balance);
  ofBalance('payer_windows_covered', 'For how many windows that balance would pay the whole budget', (balance) =>
    windowsCovered(balance, config.HBAR_RATE_LIMIT_TINYBAR),
  );
}
