import type { Failure } from './failure.js';
import { asSent, isOutgoing, type Submission } from './submission.js';

/** The Hedera file that carries a transaction's call data when the call data is not sent inline. */
export interface Upload {
  fileId: string;
  /** The account that created the file. Only that account can append to the file or delete it. */
  payer: string;
  /** How many characters of the call data's hex text have been uploaded. */
  length: number;
  /**
   * The budget reservation that all steps of the upload share. `usedTinybars` is the most that the finished steps can
   * have cost. Absent if the next step needs a new reservation.
   */
  hold?: { id: string; usedTinybars: bigint };
}

/**
 * A transaction in the pool. It is *submitted* while it has a `submission` (a send attempt), and *queued* otherwise.
 */
export interface Entry {
  hash: string;
  nonce: number;
  /** The size of the signed transaction. */
  bytes: number;
  /** The gas price that the sender offers. */
  offerWeibars: bigint;
  /** The most that the transaction costs its sender, in gas and value, at the prices when the relay accepted it. */
  senderCostTinybars: bigint;
  /** The most that a sponsor pays for the transaction's gas, at the prices when the relay accepted the transaction. */
  sponsoredTinybars: bigint;
  /** The fee that the payer can lose if consensus rejects the transaction, at the prices when the relay accepted it. */
  feeTinybars: bigint;
  /** The spending plans that the transaction is charged to. */
  planIds: string[];
  /** The id of the API key that the transaction was sent with. */
  keyId?: string;
  /**
   * Whether the transaction counts against the limit on how many bytes each spending plan may have in the pool. True
   * for sponsored users and users of the BASIC tier, while the budget is enforced.
   */
  basic: boolean;
  admittedAtMs: number;
  /** When the caller is given the hash, if the transaction has no outcome by then. */
  answerAtMs: number;
  /**
   * True while the transaction is first in its queue and no budget has been reserved for it yet. The caller is not
   * given the hash during that time, so that a refusal by the budget reaches it as an error.
   */
  awaitsHold?: boolean;
  /** Increases with every change to the entry, to show which of two copies is newer. */
  revision: number;
  submission?: Submission;
  upload?: Upload;
  /** Set after the first failed attempt. From then on the transaction is only sent when it is first in its queue. */
  retry?: Retry;
}

/** The failed attempts of a transaction, and when to make the next one. */
export interface Retry {
  atMs: number;
  /** Why the last attempt failed. */
  failure: Failure;
  /** The nodes of the last attempt, which the next attempt avoids. */
  nodes: string[];
  /** How many attempts in a row have failed without costing a fee. The backoff grows with this count. */
  freeAttempts: number;
  /** Failed attempts that the payer was charged for, not counting those in `throttled`. */
  paidAttempts: number;
  /**
   * How many attempts cost a fee and failed for a temporary reason, such as a throttle, and when the first one failed.
   */
  throttled?: { attempts: number; sinceMs: number };
  /** How often a node has refused the maximum fee as too low. The next attempt must offer at least `minFeeTinybars`. */
  feeRaises: number;
  minFeeTinybars?: bigint;
  /**
   * Set once consensus has rejected the transaction because its gas was underpaid, as happens under congestion. Later
   * attempts then assume a gas price that is raised by the congestion multiplier.
   */
  gasUnderpaid?: true;
  /**
   * The nodes that refused the transaction with a status that could be caused by either the node or the transaction.
   * Later attempts avoid these nodes.
   */
  refusals?: { node: string; status: string }[];
}

/** Everything that the pool knows about one sender. A queue is only ever written as a whole, by compare-and-set. */
export interface Queue {
  /** A random id. If Redis loses the queue and it is created again, the new queue has a different id. */
  id: string;
  /** The replica that submits the queue's transactions. */
  owner?: string;
  /** The sender's transactions, in nonce order. */
  entries: Entry[];
  /** Transactions that have executed or been dropped, but whose call data files still have to be deleted. */
  deletions: Entry[];
  /** The nonce that consensus expects next: the highest that the mirror or the relay's own receipts have shown. */
  nextNonce: number;
  /**
   * When `nextNonce` last changed, or the transaction with that nonce was dropped. The timeout for a missing nonce is
   * measured from this time.
   */
  advancedAtMs: number;
  /** Why the last transaction with `nextNonce` was dropped, if one was. */
  dropped?: string;
  /**
   * How many transactions may be sent behind one that has no receipt yet. There is no limit at first. A rejection at
   * consensus sets the limit to 0, and each executed transaction then adds 1.
   */
  maxFollowers?: number;
  /**
   * The nonce of the last transaction that consensus rejected at the operator's expense, not counting transactions that
   * were sent behind a failed one. Further attempts at this nonce count against an allowance that general users share.
   */
  rejectedNonce?: number;
  /** The costs of transactions that have run, but that the mirror's balance may not include yet. */
  unmirrored: { nonce: number; senderCostTinybars: bigint }[];
  /**
   * How many transactions in a row were rejected through the sender's fault, at the relay's expense. From the second
   * one, the sender's new transactions are refused for a while.
   */
  strikes: number;
  /** New transactions are refused until this time, after the sender has caused repeated rejections (`strikes`). */
  pausedUntilMs: number;
}

export const MAX_ENTRIES = 128;

export function emptyQueue(id: string): Queue {
  return {
    id,
    entries: [],
    deletions: [],
    nextNonce: 0,
    advancedAtMs: 0,
    unmirrored: [],
    strikes: 0,
    pausedUntilMs: 0,
  };
}

export const allEntries = ({ entries, deletions }: Queue): Entry[] => [...entries, ...deletions];

/**
 * The first nonce that the queue lacks. In geth's terms, the entries before it are *pending*, and the rest *queued*.
 */
export function nonceAfterPending({ entries, nextNonce }: Queue): number {
  return entries.reduce((next, { nonce }) => (nonce === next ? next + 1 : next), nextNonce);
}

/** Whether the transaction may have reached a node. If so, it can no longer be replaced or dropped at will. */
export function mayBeSent({ submission }: Entry): boolean {
  return submission !== undefined && submission.phase !== 'awaiting budget';
}

/**
 * Marks every transaction that was about to go to a node as sent. Call this when taking a queue over from another
 * replica, which may have sent a transaction and then failed to record that.
 */
export function assumeSent(queue: Queue): void {
  for (const entry of allEntries(queue)) {
    const { submission } = entry;
    if (submission?.phase === 'awaiting budget') delete entry.submission;
    else if (submission && isOutgoing(submission)) entry.submission = asSent(submission);
  }
}
