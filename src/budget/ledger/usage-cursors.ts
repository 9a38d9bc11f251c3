import { NANOS_PER_MS } from '../../hedera/timestamp.js';
import { UNATTRIBUTED } from '../../usage/totals.js';
import type { Fee } from '../../usage/usage-store.js';
import type { Checkpoint, Cursors, Settlement } from './ledger.js';

/** Adds fees to the daily billing totals. The budget calls this when it runs without Redis. */
export interface FeeRecorder {
  addFees(payer: string, fees: Fee[]): void;
}

/**
 * Returns a checkpoint's sum of fees as a single fee, or as no fee if the sum is 0. After Redis has lost all its data,
 * the relay does not read those fees from the mirror again, so this sum is all that is known of them.
 */
export function feesBefore({ readToMs, spentTinybars }: Checkpoint): Fee[] {
  if (spentTinybars === 0n) return [];
  const atNanos = BigInt(readToMs) * NANOS_PER_MS;
  return [{ atNanos, amountTinybars: spentTinybars, transactions: 0, rows: { key: UNATTRIBUTED, plan: UNATTRIBUTED } }];
}

/**
 * Adds each fee that `MemoryLedger` books to the usage exactly once. It remembers, for each payer, the consensus time up
 * to which fees have been added. The Lua scripts of `RedisLedger` follow the same rules.
 */
export class UsageCursors {
  cursors: Cursors = {};
  recorder?: FeeRecorder;

  record({ payer, usage }: Settlement): void {
    const addedToNanos = this.cursors[payer]?.toNanos ?? 0n;
    if (!usage || usage.toNanos <= addedToNanos) return;
    const fees = usage.fees.filter(({ atNanos }) => atNanos > addedToNanos);
    this.recorder?.addFees(payer, fees);
    this.cursors = { ...this.cursors, [payer]: { toNanos: usage.toNanos } };
  }

  /** Continues from a checkpoint that a replica has restored, if the usage was lost together with the checkpoint. */
  restore(checkpoint: Checkpoint): void {
    if (Object.keys(this.cursors).length > 0) return;
    this.cursors = checkpoint.cursors;
    this.recorder?.addFees(UNATTRIBUTED, feesBefore(checkpoint));
  }
}
