import type { TransactionId } from '../../hedera/transaction-id.js';
import type { Tier } from '../plans/spending-plan.js';
import type { Attempt, Operation } from '../spending.js';

/** The account that every hold is on. */
export const TOTAL = 'total';
export const planAccount = (planId: string): string => `plan:${planId}`;

/** How long a closed hold is left to the replica that took it, before any other may. */
export const CLAIM_MS = 10_000;
/** How long a finished hold's id is remembered, so that a late repeat of its reservation changes nothing. */
export const FINISHED_MS = 120_000;
/** How long amounts outlive their period, for the holds that it admitted. */
export const GRACE_MS = 600_000;
/** A replica that has not reported for this long is no longer counted. */
export const REPLICA_MS = 30_000;
export const HISTORY_LENGTH = 100;
export const HISTORY_MS = 7 * 86_400_000;
export const RANKING_LENGTH = 10_000;

/** An account's amounts start at zero in each period. No hold names the same account and period twice. */
export interface Allowance {
  account: string;
  periodMs: number;
  /** Without one, amounts are only measured. */
  limitTinybars?: bigint;
}

export interface Usage {
  spentTinybars: bigint;
  heldTinybars: bigint;
}

export const UNUSED: Readonly<Usage> = { spentTinybars: 0n, heldTinybars: 0n };

export interface HoldOwner {
  tier: Tier;
  /** Each has an allowance over the window among the hold's. */
  planIds: string[];
  sender: string;
  ethereumHash: string;
}

export interface NewHold {
  id: string;
  amountTinybars: bigint;
  allowances: Allowance[];
  owner: HoldOwner;
}

/** A hold that is closed, and so can gain neither an id nor money. */
export interface Hold {
  id: string;
  amountTinybars: bigint;
  owner: HoldOwner;
  openedAtMs: number;
  attempts: Attempt[];
}

export type Admission =
  | { outcome: 'held' }
  | { outcome: 'books missing' }
  /** `usages` are in the order of the allowances. */
  | { outcome: 'no room'; usages: Usage[]; nowMs: number };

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

/**
 * Whether the window's total can be trusted. `missing`: not until the mirror has been read. `provisional`: it has
 * been, but what was in flight at `sinceMs` may still land. `whole`: nothing is left to read.
 */
export interface Books {
  state: 'missing' | 'provisional' | 'whole';
  /** When the loss was noticed. It also tells one recovery from the next. */
  sinceMs: number;
  /** How far the mirror has been read, in the reader's own notation. Empty at first. */
  cursor: string;
}

export interface LedgerStatus extends Usage {
  nowMs: number;
  books: Books;
  /** Of this window and of earlier ones. */
  openHolds: number;
  oldestHoldAtMs?: number;
  replicas: number;
}

/** Sums over the window, by name. */
export type Tallies = Record<string, bigint>;

/**
 * The amounts spent and held, on the store's own clock. Each call is atomic, does bounded work, and but for `report`
 * changes nothing when it is repeated. A hold is open until it is closed or its lease runs out.
 */
export interface Ledger {
  /** Holds the amount on every allowance, or on none. A hold with any limit needs books that are not missing. */
  reserve(hold: NewHold): Promise<Admission>;
  /** This and the next two start the lease again, and give false unless the hold is open. */
  renew(holdId: string): Promise<boolean>;
  /** Raises the hold in the periods that admitted it, within the limits that did unless `force`. Never lowers it. */
  enlarge(holdId: string, change: { totalTinybars: bigint; force: boolean }): Promise<boolean>;
  /** For an id that is there already, the attempt with more nodes stays. */
  record(holdId: string, attempt: Attempt): Promise<boolean>;
  /** Drops the refused ids. Releases the hold if none is left; otherwise the first to close it has claimed it. */
  close(holdId: string, refused: TransactionId[]): Promise<Hold | undefined>;
  /** Closes up to `max` holds whose lease or claim has run out. Releases those without an id, and claims the rest. */
  claim(max: number): Promise<Hold[]>;
  /** Replaces a closed hold by its charges, even if they are larger. False if the hold is open or gone. */
  settle(hold: Hold, charges: Charge[]): Promise<boolean>;

  status(): Promise<LedgerStatus>;
  /** Counts the replica as alive, and adds to the window's tallies. */
  report(replicaId: string, counts: Tallies): Promise<LedgerStatus>;

  /** Declares the books missing, because money was spent past them. */
  distrust(): Promise<void>;
  /** The ids that are on no hold, and were on none since the books went missing: only the mirror tells of these. */
  unaccounted(ids: TransactionId[]): Promise<TransactionId[]>;
  /**
   * Adds the fees of unaccounted ids between two cursors. The window's total grows by whatever their sum exceeds what
   * it was when the books went missing. False, with no change, if the books are whole or no longer at `from`.
   */
  recover(from: Books, to: Pick<Books, 'state' | 'cursor'> & { feesTinybars: bigint }): Promise<boolean>;

  usages(allowances: Allowance[]): Promise<Usage[]>;
  tallies(): Promise<Tallies>;
  /** The ids of the plans that have spent most in this window, and how many are ranked. */
  ranking(page: { offset: number; limit: number }): Promise<{ planIds: string[]; total: number }>;
  /** Newest first. Without a plan, everyone's. */
  history(planId?: string): Promise<Charge[]>;
}
