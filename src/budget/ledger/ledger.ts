// The ledger records how much HBAR has been spent, and how much is held (reserved) for transactions whose fee is not
// known yet. A hold is placed before a transaction is sent. Settlement later books the real fee, read from the mirror
// node, and releases the rest of the hold.
//
// This file defines the interface. `RedisLedger` implements it with Lua scripts, for replicas that share a budget.
// `MemoryLedger` implements the same rules for a single process, and `FileLedger` adds persistence to it. The relay
// places holds through `LedgerReplica`, which writes them back if Redis loses data.

import type { Operation } from '../../hedera/consensus.js';
import type { TransactionId } from '../../hedera/transaction-id.js';
import type { Tier } from '../plans/spending-plan.js';

/** The ledger account for the operator's whole budget. Every budget hold counts against this account. */
export const TOTAL = 'total';
export const planAccount = (planId: string): string => `plan:${planId}`;

/** How long new budget holds are blocked after a possible data loss, so that replicas can restore their open holds. */
export const WRITE_BACK_MS = 1500;
/**
 * How long the id of a settled or released budget hold is remembered, so that a delayed retry cannot open the hold
 * again.
 */
export const FINISHED_MS = 120_000;
/** How long a limit period's amounts are kept after it ends, so that its open budget holds can still be settled. */
export const GRACE_MS = 600_000;
/** A replica that has sent no heartbeat for this long is left out of the count of running replicas. */
export const REPLICA_MS = 30_000;
/** The most expired budget holds that one `settle` call examines in Redis. This bounds the script's running time. */
export const MAX_EXPIRIES = 1000;
export const HISTORY_LENGTH = 100;
export const HISTORY_MS = 7 * 86_400_000;
export const RANKING_LENGTH = 10_000;

/**
 * A spending limit on one ledger account. The account's amounts reset to zero at the start of each period. A budget
 * hold must not list the same account and period twice.
 */
export interface Allowance {
  account: string;
  periodMs: number;
  /** The most that may be spent and reserved in one period. If absent, spending is measured but not limited. */
  limitTinybars?: bigint;
  /**
   * An alternative limit, used when HBAR_PLAN_BOOST_FACTOR lets plans spend more while the budget has plenty of room. A
   * request that exceeds a `limitTinybars` is still accepted if it fits on all of its accounts when each account's
   * `boostedTinybars`, where present, replaces its `limitTinybars`.
   */
  boostedTinybars?: bigint;
}

export interface Usage {
  spentTinybars: bigint;
  heldTinybars: bigint;
}

export const UNUSED: Readonly<Usage> = { spentTinybars: 0n, heldTinybars: 0n };

interface HoldOwner {
  tier: Tier;
  /**
   * The spending plans that the budget hold is charged to. For each plan, the hold's `allowances` include one whose
   * period is the budget window.
   */
  planIds: string[];
  sender: string;
  ethereumHash: string;
}

/** A Hedera transaction that is about to be sent. Its id includes the payer: the operator or a paymaster. */
interface Attempt {
  transactionId: TransactionId;
  operation: Operation;
  /** The number of consensus nodes that this id is sent to, including this send. Each node can charge a fee. */
  nodes: number;
  /**
   * The signed terms that settlement needs to separate the payer's fee from the sender's gas and from transferred
   * value.
   */
  ethereum?: { sender: string; gasLimit: bigint; offerTinybars: bigint };
}

interface HoldTerms {
  /**
   * The id of the budget hold, which is the id of its first Hedera transaction. Only a file upload has several
   * transactions on one hold.
   */
  id: string;
  allowances: Allowance[];
  owner: HoldOwner;
  /** True once no more Hedera transactions will be added to this budget hold. */
  closed: boolean;
}

export interface HoldRequest extends HoldTerms {
  /**
   * The total to reserve for all of the budget hold's transactions, including those not added yet. Requesting less than
   * before does not lower the reserved amount.
   */
  amountTinybars: bigint;
  attempt: Attempt;
  /** Reserves the amount even if it exceeds a limit or the ledger is recovering from a data loss. */
  force?: boolean;
  /**
   * When the budget hold was first placed. Set only when restoring a hold, so that it counts in its original period.
   */
  openedAtMs?: number;
}

export interface Hold extends HoldTerms {
  /** The amount that is still reserved. */
  amountTinybars: bigint;
  /** The fees that have been booked on this budget hold so far. */
  chargedTinybars?: bigint;
  openedAtMs: number;
  /**
   * The Hedera transactions that this budget hold covers, by id. `readToNanos` is the consensus time of the last mirror
   * entry booked for the id. `decided` is true once the transaction's own entry, as opposed to a child or a duplicate,
   * has been booked.
   */
  attempts: Record<TransactionId, Attempt & { readToNanos?: bigint; decided?: boolean }>;
}

export interface HoldAnswer {
  /** `finished` means that the budget hold was already settled or released, so nothing more may be sent under it. */
  outcome: 'held' | 'no room' | 'recovering' | 'finished';
  /** The amounts spent and reserved under each of the request's `allowances` before the request, in the same order. */
  usages: Usage[];
  /** The increase that the request asks for: its amount minus what the budget hold already covered. */
  moreTinybars: bigint;
  openedAtMs: number;
  lostAtMs: number;
}

export interface Charge {
  timeMs: number;
  ethereumHash: string;
  transactionId: TransactionId;
  operation: Operation;
  /** The Hedera response code, such as SUCCESS or WRONG_NONCE. */
  status: string;
  amountTinybars: bigint;
  sender: string;
  tier: Tier;
  planId: string;
}

/** The cost to the payer of a run of consecutive mirror entries that have the same transaction id. */
export interface Debit {
  fromNanos: bigint;
  toNanos: bigint;
  amountTinybars: bigint;
  /** The budget hold to book the debit on. Absent if the transaction does not belong to an open hold. */
  held?: { hold: Hold; charge: Charge; decided: boolean };
}

/**
 * How far the payers' transactions have been read from the mirror, and what they cost. A checkpoint describes only the
 * chain, so an old copy is still valid after the store loses data, and reading can resume from it.
 */
export interface Checkpoint {
  /** For each payer, the consensus time up to which its transactions have been read from the mirror and counted. */
  cursors: Record<string, { toNanos: bigint } | undefined>;
  /** The latest consensus time among the cursors. */
  readToMs: number;
  /** The start of the budget window that `spentTinybars` applies to. */
  startMs: number;
  /** What the transactions read so far cost in the budget window that begins at `startMs`. */
  spentTinybars: bigint;
}

/** One batch of a payer's fees, read from the mirror. */
export interface Settlement {
  payer: string;
  /**
   * The consensus time up to which the payer's fees had been read before this batch. The batch is rejected if the
   * ledger has stored another time.
   */
  fromNanos: bigint | undefined;
  /** The consensus time up to which the payer's fees have been read, including this batch. */
  toNanos: bigint;
  debits: Debit[];
  /**
   * The `lostAtMs` of the data loss whose recovery this batch completes. Set only when every payer has been read up to
   * the mirror's newest block since that loss.
   */
  recoversFromMs?: number;
}

export interface LedgerStatus extends Usage {
  nowMs: number;
  checkpoint: Checkpoint;
  /** When the store was last found to be empty, or to have possibly lost writes. */
  lostAtMs: number;
  /** Whether spending has been read from the mirror since `lostAtMs`. */
  caughtUp: boolean;
  /**
   * True after a data loss while new budget holds are blocked. That lasts until spending has been read from the mirror
   * and replicas have had time to restore their holds.
   */
  recovering: boolean;
  /** When any replica last called `settle` successfully. */
  settledAtMs: number;
  /** The number of open budget holds, including those from earlier budget windows. */
  openHolds: number;
  oldestHold?: { openedAtMs: number; transactionId?: TransactionId };
  /**
   * The oldest transaction that has a receipt and an open budget hold, and whose fee has not been booked. The relay
   * waits for the mirror to list it.
   */
  unbookedReceipt?: TransactionId;
  replicas: number;
}

/** Named counters for reports, such as spending per tier. They reset with each budget window. */
export type Tallies = Record<string, bigint>;

/** The heartbeat that each replica sends to the ledger. */
export interface Report {
  replicaId: string;
  /** The amounts to add to the current budget window's named counters. */
  counts: Tallies;
  /** The ids of the budget holds that the replica still tracks. The reply says which of them have finished. */
  holdIds: string[];
  /** Transactions that have a receipt from a consensus node. The ledger tracks each until its fee is booked. */
  receipts?: { holdId: string; transactionId: TransactionId }[];
  /**
   * A checkpoint (how far fees have been read from the mirror) that the replica saw earlier. The store adopts it only
   * if the store has none.
   */
  checkpoint?: Checkpoint;
  /**
   * Makes the ledger recover as after a data loss. Set after an outage, during which replicas may have spent money that
   * the store did not see.
   */
  lost?: boolean;
}

/**
 * Stores the amounts spent and reserved, using the store's own clock. Every call is atomic and idempotent, except that
 * a repeated `report` adds its counts again. Only `settle` books new spending.
 */
export interface Ledger {
  /**
   * Places a budget hold (reserves an amount), or raises an existing one, on all of its accounts or on none. A hold
   * always counts in the periods in which it was opened, even if it is raised later.
   */
  hold(request: HoldRequest): Promise<HoldAnswer>;
  /**
   * Removes a transaction that no node accepted from its budget hold, and releases the hold if no transaction is left.
   */
  release(holdId: string, transactionId: TransactionId): Promise<void>;
  /** Returns the open budget holds that contain any of these transaction ids. */
  holdsOf(ids: TransactionId[]): Promise<Hold[]>;
  /**
   * Books the debits as spent, in full even if they exceed the amounts reserved by their holds, and advances the
   * checkpoint. The budget window's total is then raised to at least the checkpoint's sum, which also includes debits
   * that have no hold. A hold finishes once none of its transactions can be charged again.
   *
   * Returns, for each debit, whether this call booked it on a hold. Returns undefined and changes nothing if the
   * payer's cursor is no longer `fromNanos`.
   */
  settle(settlement: Settlement): Promise<boolean[] | undefined>;

  status(): Promise<LedgerStatus>;
  /**
   * Records a replica's heartbeat. Returns the status, and the ids in `report.holdIds` whose budget holds have
   * finished.
   */
  report(report: Report): Promise<LedgerStatus & { finished: string[] }>;

  usages(allowances: Allowance[]): Promise<{ usages: Usage[]; nowMs: number }>;
  tallies(): Promise<Tallies>;
  /** Returns a page of plan ids, ordered by highest spending in this budget window, and the number of ranked plans. */
  ranking(page: { offset: number; limit: number }): Promise<{ planIds: string[]; total: number }>;
  /** Returns a plan's recent charges, newest first. Without `planId`, returns the recent charges of all plans. */
  history(planId?: string): Promise<Charge[]>;
}
