// The ledger records how much HBAR has been spent, and how much is held (reserved) for transactions whose fee is not
// known yet. A hold is placed before a transaction is sent. Settlement later books the real fee, read from the mirror
// node, and releases the rest of the hold.
//
// This file defines the interface. `RedisLedger` implements it with Lua scripts, for replicas that share a budget.
// `MemoryLedger` implements the same rules for a single process, and `FileLedger` adds persistence to it. The relay
// places holds through `LedgerReplica`, which writes them back if Redis loses data.

import type { Operation } from '../../hedera/consensus.js';
import type { TransactionId } from '../../hedera/transaction-id.js';
import type { Fee } from '../../usage/usage-store.js';
import type { Tier } from '../plans/spending-plan.js';

/** The ledger account for the operator's whole budget. Every budget hold counts against this account. */
export const TOTAL = 'total';
export const planAccount = (planId: string): string => `plan:${planId}`;

/** After Redis loses data, how long new budget reservations are blocked so that replicas can restore earlier ones. */
export const WRITE_BACK_MS = 1500;
/** How long the id of a finished budget reservation is remembered, so that a delayed retry cannot reserve it again. */
export const FINISHED_MS = 120_000;
/** How long a period's totals are kept after the period ends, so that fees that arrive late can still be added. */
export const GRACE_MS = 600_000;
/** A replica that has sent no heartbeat for this long is left out of the count of running replicas. */
export const REPLICA_MS = 30_000;
/** The most expired reservations that one run of the `settle` Lua script checks, so that it cannot stall Redis. */
export const MAX_EXPIRIES = 1000;
export const HISTORY_LENGTH = 100;
export const HISTORY_MS = 7 * 86_400_000;
export const RANKING_LENGTH = 10_000;

/**
 * A spending limit that resets every `periodMs`. `account` names what is limited, such as `total` or `plan:<id>`. One
 * request must not list the same `account` and `periodMs` twice.
 */
export interface Allowance {
  account: string;
  periodMs: number;
  /** The most that may be spent and reserved in one period. If absent, spending is measured but not limited. */
  limitTinybars?: bigint;
  /**
   * An alternative to `limitTinybars`, set when HBAR_PLAN_BOOST_FACTOR lets plans spend more while the budget has
   * plenty of room. A request is accepted if it fits all of its normal limits, or all of its alternative limits.
   * Defaults to `limitTinybars`.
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
   * The spending plans to charge. Each must also appear in the request's `allowances`, with a `periodMs` equal to the
   * length of the budget window.
   */
  planIds: string[];
  sender: string;
  ethereumHash: string;
  /** The id of the API key that the transaction was sent with. */
  keyId?: string;
  /** The plan under which the daily usage records the fees. Absent in the holds of earlier releases. */
  usagePlanId?: string;
}

/** A Hedera transaction that is about to be sent. Its id includes the payer: the operator or a paymaster. */
interface Attempt {
  transactionId: TransactionId;
  operation: Operation;
  /** How many consensus nodes will have received this id after this attempt. Each of them can charge a fee. */
  nodes: number;
  /**
   * Fields of the signed Ethereum transaction. They are needed later to work out how much of the cost the relay paid
   * and how much the sender paid. `offerTinybars` is the offered gas price.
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
   * The total to reserve. For a file upload, which takes several transactions, this includes the ones still to come.
   * Repeating the request with a smaller amount does not lower the reservation.
   */
  amountTinybars: bigint;
  attempt: Attempt;
  /** Reserves the amount even if it exceeds a limit or the ledger is recovering from a data loss. */
  force?: boolean;
  /**
   * When the amount was first reserved. Set only when restoring a lost reservation, so that the amount counts against
   * the period in which it was reserved and not the current one.
   */
  openedAtMs?: number;
}

export interface Hold extends HoldTerms {
  /** The amount that is still reserved. */
  amountTinybars: bigint;
  /** The fees that have been charged to this reservation so far. */
  chargedTinybars?: bigint;
  openedAtMs: number;
  /**
   * The Hedera transactions that the amount is reserved for, by id. The mirror can list several entries for one id: the
   * transaction itself, its child transactions and duplicates. `readToNanos` is the timestamp of the last entry whose
   * fee was counted. `decided` is true once the entry for the transaction itself has been counted.
   */
  attempts: Record<TransactionId, Attempt & { readToNanos?: bigint; decided?: boolean }>;
}

export interface HoldAnswer {
  /** `finished` means that the reservation with this id has already ended, so the transaction must not be sent. */
  outcome: 'held' | 'no room' | 'recovering' | 'finished';
  /** For each limit in the request's `allowances`, the amounts that were already spent and reserved. */
  usages: Usage[];
  /** The additional amount needed: the requested total minus what was already reserved or charged under this id. */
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
  /** The id of the API key that the transaction was sent with. */
  keyId?: string;
}

/** What the relay paid for one transaction, summed over consecutive mirror entries that have its id. */
export interface Debit {
  fromNanos: bigint;
  toNanos: bigint;
  amountTinybars: bigint;
  /** The budget reservation that this cost is paid from. Absent if nothing is reserved for the transaction. */
  held?: { hold: Hold; charge: Charge; decided: boolean };
}

/** A consensus time for each payer, up to which that payer's transactions have been processed. */
export type Cursors = Record<string, { toNanos: bigint } | undefined>;

/**
 * How far the relay has read its own transactions from the mirror node, and what they cost. This is derived from the
 * chain's history, so if Redis loses its data, reading can resume from an old copy.
 */
export interface Checkpoint {
  /** For each payer, the consensus time up to which its transactions have been read from the mirror and counted. */
  cursors: Cursors;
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
   * The fees to add to the daily usage, and the time up to which they were read. They can begin earlier than `debits`,
   * if the usage is behind the budget. The ledger skips the fees that it has added before.
   */
  usage?: { fees: Fee[]; toNanos: bigint };
  /**
   * Set on the last batch of a rebuild after a data loss, to mark the spending totals as complete again. The value is
   * the time of that loss (`LedgerStatus.lostAtMs`).
   */
  recoversFromMs?: number;
}

export interface LedgerStatus extends Usage {
  nowMs: number;
  checkpoint: Checkpoint;
  /**
   * How far each payer's fees have been added to the daily usage. This is separate from the checkpoint, which can be
   * lost or set back while the usage remains. Each window length also has its own checkpoint, but all share the usage.
   */
  usageCursors: Cursors;
  /** When Redis, or the in-memory ledger, was last found to be empty or to have possibly lost writes. */
  lostAtMs: number;
  /** Whether the spending totals have been rebuilt from the mirror node since the data loss at `lostAtMs`. */
  caughtUp: boolean;
  /**
   * True while no new fee may be reserved, because Redis has lost data. This ends once past spending has been read from
   * the mirror, and the replicas have had time to write their reservations back.
   */
  recovering: boolean;
  /** When any replica last called `settle` successfully. */
  settledAtMs: number;
  /** The number of open budget holds, including those from earlier budget windows. */
  openHolds: number;
  oldestHold?: { openedAtMs: number; transactionId?: TransactionId };
  /**
   * The oldest transaction that has a receipt and still has budget reserved, but whose fee has not been read from the
   * mirror yet.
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
  /** Transactions that are known to have reached consensus. Their budget stays reserved until their fees are read. */
  receipts?: { holdId: string; transactionId: TransactionId }[];
  /** The replica's copy of how far fees have been read from the mirror. Used only if Redis has lost its own copy. */
  checkpoint?: Checkpoint;
  /**
   * Requests a rebuild of the spending totals from the mirror. Set after a Redis outage, during which replicas may have
   * spent HBAR that Redis did not record.
   */
  lost?: boolean;
}

/**
 * Tracks how much of the HBAR budget is spent, and how much is reserved for transactions whose fee is not known yet.
 * Times come from the clock of the storage backend, such as Redis. Every call is atomic and idempotent, except that a
 * repeated `report` adds its counts again. Only `settle` records new spending.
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
   * Records a batch of fees read from the mirror as spent, and advances the read position to `toNanos`. A fee counts in
   * full even if less was reserved for it. A fee for which nothing was reserved counts only against the total budget.
   * What is left of a reservation is released once none of its transactions can be charged again. The same atomic step
   * adds the fees to the daily usage.
   *
   * Returns, for each of `debits`, whether this call charged it to a reservation. Returns undefined and changes nothing
   * if the payer's read position is no longer `fromNanos`.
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
