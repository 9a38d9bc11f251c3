import type { Tier } from '../../budget/plans/spending-plan.js';

/** One event in the life of a transaction. Which of the optional fields are set depends on `event`. */
export interface Step {
  timeMs: number;
  event: 'refused' | 'queued' | 'submitted' | 'executed' | 'dropped' | 'charged';
  sender?: string;
  nonce?: number;
  transactionId?: string;
  operation?: string;
  node?: string;
  /**
   * The name of a Hedera status. For a `submitted` event, this is the consensus node's immediate answer. For other
   * events, it is the transaction's final result.
   */
  status?: string;
  holdTinybars?: bigint;
  chargedTinybars?: bigint;
  planId?: string;
  message?: string;
}

/**
 * A transaction that did not run, because the HBAR budget refused it or the relay dropped it from its queue. Only a
 * refusal by the budget has `limit`, `tier` and the amounts.
 */
export interface Refusal {
  timeMs: number;
  /** `shadow` means that the transaction exceeded a limit but was allowed, because the budget is set to only report. */
  outcome: 'refused' | 'dropped' | 'shadow';
  sender: string;
  ethereumHash: string;
  /**
   * The spending plan whose limit was exceeded. For any other cause, the first plan that the transaction counts
   * against.
   */
  planId?: string;
  message: string;
  /** The budget's refusal reason or, for a dropped transaction, the Hedera status. */
  reason?: string;
  limit?: string;
  tier?: Tier;
  neededTinybars?: bigint;
  remainingTinybars?: bigint;
  limitTinybars?: bigint;
}
