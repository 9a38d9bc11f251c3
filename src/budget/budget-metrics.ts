import { Counter, Histogram, type Registry } from 'prom-client';
import type { BudgetObserver, Refused } from './budget-observer.js';
import type { Charge } from './ledger/ledger.js';

/** Histogram buckets for fees, from zero, through the typical fee of a failed transaction, up to 100 HBAR. */
const TINYBAR_BUCKETS = [0, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10];
const REFUSAL = { mode: 'TRANSACTION', methodName: 'eth_sendRawTransaction' };

/** Records this replica's budget refusals and charged fees as Prometheus metrics, and passes them to the observer. */
export class BudgetMetrics {
  readonly #limited: Counter;
  readonly #refusals: Counter;
  readonly #responses: Histogram;
  readonly #charged: Counter;
  readonly #overruns: Counter;
  readonly #overrunTinybars: Counter;

  constructor(private readonly parts: { registry: Registry; observer?: BudgetObserver }) {
    const registers = [parts.registry];
    const counter = (name: string, help: string, labelNames: string[] = []): Counter =>
      new Counter({ name: `rpc_relay_${name}`, help, labelNames, registers });
    this.#limited = counter('hbar_rate_limit', 'Transactions that the budget refused', Object.keys(REFUSAL));
    this.#limited.inc(REFUSAL, 0);
    this.#refusals = counter(
      'hbar_refusals_total',
      'Transactions that the budget refused, by cause. In shadow mode, transactions that it would have refused',
      ['limit', 'reason', 'tier', 'shadow'],
    );
    // Start these series at 0. Prometheus sees no increase in a series that first appears with the value 1.
    for (const limit of ['basic_large', 'basic_retry'])
      this.#refusals.inc({ limit, reason: 'spent', tier: 'BASIC', shadow: 'false' }, 0);
    this.#charged = counter('hbar_charged_tinybars_total', 'Tinybar settled by this replica', ['tier', 'operation']);
    this.#overruns = counter('hbar_overruns_total', 'Charges that were above their holds');
    this.#overrunTinybars = counter('hbar_overrun_tinybars_total', 'Tinybar charged above holds');
    this.#responses = new Histogram({
      name: 'rpc_relay_consensusnode_response',
      help: 'Tinybar that each Hedera transaction cost its payer. Despite the name, not a time',
      labelNames: ['mode', 'type', 'status'],
      buckets: TINYBAR_BUCKETS,
      registers,
    });
  }

  refused(refused: Refused): void {
    const { excess, spender, shadow } = refused;
    this.parts.observer?.refused(refused);
    this.#refusals.inc({ limit: excess.kind, reason: excess.reason, tier: spender.tier, shadow: String(shadow) });
    if (!shadow) this.#limited.inc(REFUSAL);
  }

  charged(charge: Charge): void {
    const { operation, status, tier, amountTinybars } = charge;
    this.parts.observer?.charged(charge);
    this.#responses.observe({ mode: 'TRANSACTION', type: operation, status }, Number(amountTinybars));
    this.#charged.inc({ tier, operation }, Number(amountTinybars));
  }

  overran(excessTinybars: bigint): void {
    this.#overruns.inc();
    this.#overrunTinybars.inc(Number(excessTinybars));
  }
}
