import type { Clock } from '../telemetry/runtime.js';
import { TOTAL, type Ledger, type LedgerStatus } from './ledger/ledger.js';
import { MemoryLedger } from './ledger/memory-ledger.js';
import { periodAt } from './ledger/period.js';
import type { Limit } from './limit-policy.js';
import { remainderOf } from './obstacle.js';

/** What this replica may spend on its own while Redis is unavailable, under HBAR_STORE_FAILURE=allow. */
export class OutageShare {
  readonly ledger: MemoryLedger;
  /** The last word from Redis. `sharedTinybars` is the local spending that it already includes. */
  #known?: { status: LedgerStatus; windowStartMs: number; sharedTinybars: bigint };
  #reservedSinceTinybars = 0n;
  #unreported = false;

  constructor(
    private readonly windowMs: number,
    private readonly clock: Clock,
  ) {
    this.ledger = new MemoryLedger(windowMs, clock, 'whole');
  }

  /** The limits for the local ledger. Undefined if Redis has never said what remains. */
  limitsFor(limits: Limit[]): Limit[] | undefined {
    if (!this.#known) return undefined;
    const { status, windowStartMs, sharedTinybars } = this.#known;
    const replicas = BigInt(Math.max(1, status.replicas));
    return limits.map((limit) => {
      const { limitTinybars: whole, kind, account } = limit;
      if (whole === undefined || kind === 'plan') return limit;
      if (account !== TOTAL || windowStartMs !== this.#windowStartMs())
        return { ...limit, limitTinybars: whole / replicas };
      const since = { spentTinybars: 0n, heldTinybars: this.#reservedSinceTinybars };
      return { ...limit, limitTinybars: sharedTinybars + remainderOf(remainderOf(whole, status) / replicas, since) };
    });
  }

  /** A hold was placed in Redis, which its last word does not include. */
  reservedInRedis(amountTinybars: bigint): void {
    this.#reservedSinceTinybars += amountTinybars;
  }

  /** An id that Redis knows nothing of is about to leave. */
  sentLocally(): void {
    this.#unreported = true;
  }

  /** Wraps a report to Redis. What was spent without Redis reaches it the way lost books do: from the mirror. */
  async around(shared: Ledger, report: () => Promise<LedgerStatus>): Promise<LedgerStatus> {
    if (this.#unreported) {
      this.#unreported = false;
      await shared.distrust().catch((error: unknown) => {
        this.#unreported = true;
        throw error;
      });
    }
    const included = this.#reservedSinceTinybars;
    const local = await this.ledger.status();
    const status = await report();
    if (status.books.state === 'missing') return status;

    const windowStartMs = this.#windowStartMs();
    const earlier = this.#known?.windowStartMs === windowStartMs ? this.#known.sharedTinybars : 0n;
    const caughtUp = status.books.state === 'whole' && periodAt(local.nowMs, this.windowMs).startMs === windowStartMs;
    this.#known = { status, windowStartMs, sharedTinybars: caughtUp ? local.spentTinybars : earlier };
    this.#reservedSinceTinybars -= included;
    return status;
  }

  #windowStartMs(): number {
    return periodAt(this.clock.now(), this.windowMs).startMs;
  }
}
