import type { Tier } from '../budget/plans/spending-plan.js';

/** One thing that happened to a transaction. Each event has only some of the members. */
export interface Step {
  timeMs: number;
  event: 'refused' | 'queued' | 'submitted' | 'executed' | 'dropped' | 'charged';
  sender?: string;
  nonce?: number;
  transactionId?: string;
  operation?: string;
  node?: string;
  /** Hedera's name for it: of `submitted` the node's precheck code, and otherwise the outcome at consensus. */
  status?: string;
  holdTinybars?: bigint;
  chargedTinybars?: bigint;
  planId?: string;
  message?: string;
}

/** A transaction that did not run. The amounts and the limit are there only if the budget was the cause. */
export interface Refusal {
  timeMs: number;
  /** `shadow`: the budget would have refused it, and let it run. */
  outcome: 'refused' | 'dropped' | 'shadow';
  sender: string;
  ethereumHash: string;
  /** The plan that had no room, or else the first of the transaction's. */
  planId?: string;
  message: string;
  /** The budget's reason, or Hedera's status. */
  reason?: string;
  limit?: string;
  tier?: Tier;
  neededTinybars?: bigint;
  remainingTinybars?: bigint;
  limitTinybars?: bigint;
}
