import type { Operation } from '../../hedera/consensus.js';
import type { TransactionId } from '../../hedera/transaction-id.js';
import type { Tier } from '../plans/spending-plan.js';

/** The account that every hold is on. */
export const TOTAL = 'total';
export const planAccount = (planId: string): string => `plan:${planId}`;

/** How long new holds wait, after the store may have lost writes, for the replicas to write theirs back. */
export const WRITE_BACK_MS = 1500;
/** How long a finished hold's id is remembered, so that a late repeat of its request changes nothing. */
export const FINISHED_MS = 120_000;
/** How long amounts outlive their period, for the holds that it admitted. */
export const GRACE_MS = 600_000;
/** A replica that has not reported for this long is no longer counted. */
export const REPLICA_MS = 30_000;
/** Bounds the work of one `settle`. */
export const MAX_EXPIRIES = 1000;
export const HISTORY_LENGTH = 100;
export const HISTORY_MS = 7 * 86_400_000;
export const RANKING_LENGTH = 10_000;

/** An account's amounts start at zero in each period. No hold names the same account and period twice. */
export interface Allowance {
  account: string;
  periodMs: number;
  /** Without one, amounts are only measured. */
  limitTinybars?: bigint;
  /** A hold that exceeds a limit still fits if it fits every allowance with this in place of the limit. */
  boostedTinybars?: bigint;
}

export interface Usage {
  spentTinybars: bigint;
  heldTinybars: bigint;
}

export const UNUSED: Readonly<Usage> = { spentTinybars: 0n, heldTinybars: 0n };

interface HoldOwner {
  tier: Tier;
  /** Each has an allowance over the window among the hold's. */
  planIds: string[];
  sender: string;
  ethereumHash: string;
}

/** A Hedera transaction that is about to leave. Its payer, the operator or a paymaster, is part of its id. */
interface Attempt {
  transactionId: TransactionId;
  operation: Operation;
  /** How many different nodes will have been handed this id. Each can charge for it. */
  nodes: number;
  /** What tells the payer's fee from the sender's gas, and from value that the payer sends or receives. */
  ethereum?: { sender: string; gasLimit: bigint; offerTinybars: bigint };
}

interface HoldTerms {
  /** The first transaction id on the hold. Only the steps of a file upload share a hold. */
  id: string;
  allowances: Allowance[];
  owner: HoldOwner;
  /** Whether no further id will join the hold. */
  closed: boolean;
}

export interface HoldRequest extends HoldTerms {
  /** For all ids on the hold, and those still to join it. A smaller amount than before lowers nothing. */
  amountTinybars: bigint;
  attempt: Attempt;
  /** Skips the limits and the wait for recovery. */
  force?: boolean;
  /** For a hold that is written back: when it was first placed. */
  openedAtMs?: number;
}

export interface Hold extends HoldTerms {
  /** What is still held, and what has been charged out of it. */
  amountTinybars: bigint;
  chargedTinybars?: bigint;
  openedAtMs: number;
  /** `readToNanos` is the time of the id's last booked entry, and `decided` says that its own entry was among them. */
  attempts: Record<TransactionId, Attempt & { readToNanos?: bigint; decided?: boolean }>;
}

export interface HoldAnswer {
  /** `finished`: the hold has been settled or released, so nothing more may be sent under it. */
  outcome: 'held' | 'no room' | 'recovering' | 'finished';
  /** Before this request, in the order of its allowances. */
  usages: Usage[];
  /** What the request asks for beyond what the hold had. */
  moreTinybars: bigint;
  openedAtMs: number;
  lostAtMs: number;
}

export interface Charge {
  timeMs: number;
  ethereumHash: string;
  transactionId: TransactionId;
  operation: Operation;
  /** Hedera's name for the outcome. */
  status: string;
  amountTinybars: bigint;
  sender: string;
  tier: Tier;
  planId: string;
}

/** What consecutive entries of the mirror, all of one id, cost their payer. */
export interface Debit {
  fromNanos: bigint;
  toNanos: bigint;
  amountTinybars: bigint;
  /** Absent if the id is on no hold. */
  held?: { hold: Hold; charge: Charge; decided: boolean };
}

/** A fact about the chain, which stays true whatever the store loses. */
export interface Checkpoint {
  /** For each payer, the consensus time up to which its transactions have been counted. */
  cursors: Record<string, { toNanos: bigint } | undefined>;
  /** The latest of those times. */
  readToMs: number;
  /** The start of a window, and what those transactions cost in it. */
  startMs: number;
  spentTinybars: bigint;
}

export interface Settlement {
  payer: string;
  /** The payer's cursor when the reading began, and how far it has come. */
  fromNanos: bigint | undefined;
  toNanos: bigint;
  debits: Debit[];
  /** Ends the recovery from the loss of this time: every payer has been read to the mirror's head since. */
  recoversFromMs?: number;
}

export interface LedgerStatus extends Usage {
  nowMs: number;
  checkpoint: Checkpoint;
  /** When the store was last found to be new, or to have possibly lost writes. */
  lostAtMs: number;
  /** Whether the mirror has been read since then. */
  caughtUp: boolean;
  /** Whether holds still wait, for that or for the write-back. */
  recovering: boolean;
  /** When any replica last settled. */
  settledAtMs: number;
  /** Of this window and of earlier ones. */
  openHolds: number;
  oldestHold?: { openedAtMs: number; transactionId?: TransactionId };
  /** The oldest transaction that has a receipt and an open hold, and whose fee has not been booked. */
  unbookedReceipt?: TransactionId;
  replicas: number;
}

/** Sums over the window, by name. */
export type Tallies = Record<string, bigint>;

export interface Report {
  replicaId: string;
  /** Added to the window's tallies. */
  counts: Tallies;
  /** The holds that the replica remembers. */
  holdIds: string[];
  /** Transactions that have a receipt from a consensus node. The ledger tracks each until its fee is booked. */
  receipts?: { holdId: string; transactionId: TransactionId }[];
  /** One that the replica has seen, for a store that has none. */
  checkpoint?: Checkpoint;
  /** Starts a recovery: replicas may have spent without the store. */
  lost?: boolean;
}

/**
 * The amounts spent and held, on the store's own clock. Each call is atomic, and but for a report's counts changes
 * nothing when it is repeated. Only `settle` adds to what is spent.
 */
export interface Ledger {
  /** Places or raises the hold on every allowance, or on none. It stays in the periods in which it was opened. */
  hold(request: HoldRequest): Promise<HoldAnswer>;
  /** Takes an id that no node accepted off its hold. A hold without an id is released. */
  release(holdId: string, transactionId: TransactionId): Promise<void>;
  /** The open holds that these ids are on. */
  holdsOf(ids: TransactionId[]): Promise<Hold[]>;
  /**
   * Moves the debits from held to spent, even above their holds, and advances the checkpoint. The window's total
   * becomes at least the checkpoint's, which also counts the debits without a hold. A hold ends once none of its ids
   * can be charged again. Says for each debit whether it was booked on a hold now. Undefined, with no change, if the
   * cursor has moved.
   */
  settle(settlement: Settlement): Promise<boolean[] | undefined>;

  status(): Promise<LedgerStatus>;
  /** Counts the replica as alive. `finished` are those of its holds that have ended. */
  report(report: Report): Promise<LedgerStatus & { finished: string[] }>;

  usages(allowances: Allowance[]): Promise<{ usages: Usage[]; nowMs: number }>;
  tallies(): Promise<Tallies>;
  /** The ids of the plans that have spent most in this window, and how many are ranked. */
  ranking(page: { offset: number; limit: number }): Promise<{ planIds: string[]; total: number }>;
  /** Newest first. Without a plan, everyone's. */
  history(planId?: string): Promise<Charge[]>;
}
