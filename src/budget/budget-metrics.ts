import { Counter, Gauge, Histogram, type Registry } from 'prom-client';
import { InFlight } from '../cache/in-flight.js';
import { withDeadline } from '../rpc/with-deadline.js';
import type { Breakdown, BudgetReports, BudgetStatus } from './budget-reports.js';
import type { Charge } from './ledger/ledger.js';
import { TIERS, type Tier } from './plans/spending-plan.js';
import type { Excess } from './refusal.js';
import type { Payers } from './settlement/payers.js';

interface Parts {
  registry: Registry;
  reports: BudgetReports;
  payers: Payers;
  shadow: boolean;
  waiting: () => number;
  plansCurrent: () => boolean;
}

/** From nothing, through a failed transaction's fee, to 100 HBAR. */
const TINYBAR_BUCKETS = [0, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10];
/** A scrape must not wait for a mirror that hangs. */
const BALANCE_WAIT_MS = 500;
const REFUSAL = { mode: 'TRANSACTION', methodName: 'eth_sendRawTransaction' };

/** A gauge keeps its last value while its source cannot be read. */
function watch({ registry, reports, payers, waiting, plansCurrent }: Parts): void {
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
      registers: [registry],
      collect: () => Promise.resolve(collect(self)).catch(() => undefined),
    });
  };
  const statuses = new InFlight<BudgetStatus>();
  const ofStatus = (
    name: string,
    help: string,
    read: (status: BudgetStatus) => bigint | number | boolean | undefined,
  ): void =>
    gauge(name, help, async (self) => self.set(Number(read(await statuses.share('', () => reports.status())) ?? 0)));
  const breakdowns = new InFlight<Breakdown>();
  const byTier = (name: string, help: string, member: 'spentTinybars' | 'plans'): void => {
    const collect = async (self: Gauge): Promise<void> => {
      const breakdown = await breakdowns.share('', () => reports.breakdown());
      for (const tier of TIERS) self.set({ tier }, Number(breakdown.byTier[tier][member]));
    };
    gauge(name, help, collect, ['tier']);
  };

  ofStatus(
    'hbar_rate_total_limit',
    "The operator's limit for a window, in tinybar; 0 if it is off",
    (s) => s.limitTinybars,
  );
  ofStatus('hbar_rate_remaining', 'Tinybar that are neither spent nor held in this window', (s) => s.remainingTinybars);
  ofStatus('hbar_spent_tinybars', 'Tinybar spent in this window', (s) => s.spentTinybars);
  ofStatus('hbar_held_tinybars', 'Tinybar held in this window', (s) => s.heldTinybars);
  ofStatus('hbar_open_holds', 'Holds that are not settled yet', (s) => s.openHolds);
  ofStatus('hbar_oldest_hold_seconds', 'The age of the oldest hold', (s) => s.oldestHoldAgeMs / 1000);
  ofStatus(
    'hbar_books_missing',
    "1 while the window's spending has to be read from the mirror",
    (s) => s.books === 'missing',
  );
  byTier('hbar_tier_spent_tinybars', 'Tinybar spent in this window, by tier', 'spentTinybars');
  byTier('hbar_active_plans', 'Plans that have spent in this window', 'plans');
  gauge('hbar_waiting', 'Transactions that wait on this replica for holds to settle', (self) => self.set(waiting()));
  gauge('hbar_plans_file_invalid', '1 while the plans file has an error', (self) => self.set(Number(!plansCurrent())));

  const balances = async (self: Gauge): Promise<void> => {
    const read = payers.accountIds.map(async (accountId) => {
      const balance = await payers.balanceOf(accountId);
      if (balance !== undefined) self.set({ accountId }, Number(balance));
    });
    await withDeadline(Promise.allSettled(read), BALANCE_WAIT_MS, () => new Error('The mirror is slow'));
  };
  gauge('operator_balance', 'The balance of the operator and of each paymaster, in tinybar', balances, ['accountId']);
}

/** Gauges of the ledger are the same on every replica. Counters are each replica's own. */
export class BudgetMetrics {
  readonly #limited: Counter;
  readonly #refusals: Counter;
  readonly #responses: Histogram;
  readonly #charged: Counter;
  readonly #overruns: Counter;
  readonly #overrunTinybars: Counter;

  constructor(private readonly parts: Parts) {
    const registers = [parts.registry];
    const counter = (name: string, help: string, labelNames: string[] = []): Counter =>
      new Counter({ name: `rpc_relay_${name}`, help, labelNames, registers });
    this.#limited = counter('hbar_rate_limit', 'Transactions that the budget refused', Object.keys(REFUSAL));
    this.#limited.inc(REFUSAL, 0);
    this.#refusals = counter('hbar_refusals_total', 'Refusals by cause; in shadow mode, those that would have been', [
      'limit',
      'reason',
      'tier',
      'shadow',
    ]);
    this.#charged = counter('hbar_charged_tinybars_total', 'Tinybar settled', ['tier', 'operation']);
    this.#overruns = counter('hbar_overruns_total', 'Charges that were above their holds');
    this.#overrunTinybars = counter('hbar_overrun_tinybars_total', 'Tinybar charged above holds');
    this.#responses = new Histogram({
      name: 'rpc_relay_consensusnode_response',
      help: 'Tinybar that each Hedera transaction cost its payer',
      labelNames: ['mode', 'type', 'status'],
      buckets: TINYBAR_BUCKETS,
      registers,
    });
    watch(parts);
  }

  refused({ kind, reason }: Excess, tier: Tier): void {
    const { shadow } = this.parts;
    this.#refusals.inc({ limit: kind, reason, tier, shadow: String(shadow) });
    if (!shadow) this.#limited.inc(REFUSAL);
  }

  charged({ operation, status, tier, amountTinybars }: Charge): void {
    this.#responses.observe({ mode: 'TRANSACTION', type: operation, status }, Number(amountTinybars));
    this.#charged.inc({ tier, operation }, Number(amountTinybars));
  }

  overran(excessTinybars: bigint): void {
    this.#overruns.inc();
    this.#overrunTinybars.inc(Number(excessTinybars));
  }
}
