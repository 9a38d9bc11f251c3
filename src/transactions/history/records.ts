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
   * The Hedera status name. For a `submitted` event this is the node's precheck code. For other events it is the result
   * at consensus.
   */
  status?: string;
  holdTinybars?: bigint;
  chargedTinybars?: bigint;
  planId?: string;
  message?: string;
}

/**
 * A record of a transaction that the budget refused or the pool dropped. `limit`, `tier` and the amounts are set only
 * for budget refusals.
 */
export interface Refusal {
  timeMs: number;
  /** `shadow` means that the budget would have refused the transaction, but allowed it because of shadow mode. */
  outcome: 'refused' | 'dropped' | 'shadow';
  sender: string;
  ethereumHash: string;
  /** The plan whose limit was exceeded. If the cause was not a plan's limit, the transaction's first plan. */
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
