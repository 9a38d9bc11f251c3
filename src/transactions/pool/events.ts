import type { Receipt, SubmitResult } from '../../hedera/consensus.js';
import type { TransactionId } from '../../hedera/transaction-id.js';
import type { RpcError } from '../../rpc/errors.js';
import type { Admission } from '../precheck/check-queue.js';
import type { Failure, Outcome } from './failure.js';
import type { Entry, Queue } from './queue.js';
import type { SubmissionTerms } from './submission.js';

/** The events of a submission: one attempt to send a transaction, identified by its Hedera transaction id `id`. */
export type SubmissionEvent = { id: TransactionId } & (
  | { type: 'held' }
  /**
   * The budget refused to reserve the transaction's maximum cost. `final` means that waiting cannot help. `waitedOut`
   * means that the caller has waited for all of `HBAR_HOLD_WAIT_MS`.
   */
  | { type: 'not held'; failure: Failure; final: boolean; waitedOut?: boolean }
  /** Nothing was sent, because the transaction id is too old or the transaction's bytes could not be found. */
  | { type: 'not sent' }
  /** The transaction was handed to `node`, one of the network's `nodeCount` nodes. */
  | { type: 'answered'; node: string; result: SubmitResult; nodeCount: number; leftTinybars?: bigint }
  /** The transaction may have been lost, and is to be sent to `node` under the same id. */
  | { type: 'resent'; node: string }
  | { type: 'receipt'; receipt: Receipt }
  /** The mirror has shown that the transaction ran, despite the status of its receipt. */
  | { type: 'ran' }
  /**
   * The mirror has shown that the transaction did not run. `accountNonce` is the sender's nonce afterwards, and
   * `precheckError` is set if the sender's account no longer passes the prechecks.
   */
  | { type: 'did not run'; accountNonce: number; precheckError?: string }
  /** The mirror has shown that the transaction id never reached consensus, and now never can. */
  | { type: 'expired' }
  /** The transaction's time in the pool is over, and neither the nodes nor the mirror have shown its outcome. */
  | { type: 'timed out' }
);

/**
 * The events of a queued transaction that is not being sent at the moment. If the event concerns the deletion of the
 * transaction's call data file, `deletes` is the file's id.
 */
export type EntryEvent = { hash: string; deletes?: string } & (
  | { type: 'prepared'; terms: Omit<SubmissionTerms, 'follower'>; node: string }
  | { type: 'refused'; failure: Failure }
  /**
   * The call data file belongs to a payer whose key this replica does not have, so this replica cannot use the file.
   */
  | { type: 'file lost' }
  /**
   * The entry's nonce has been used. `unknown` means that the mirror lists no transaction of the sender with that
   * nonce, for example because an EIP-7702 authorization used it.
   */
  | { type: 'nonce used'; by: 'this transaction' | 'another transaction' | 'unknown' }
);

type QueueEvent =
  | ({ type: 'admitted' } & Admission)
  /**
   * This replica becomes the queue's owner, which sends its transactions. `from` is a queue that was stored by release
   * 0.1.0, to be merged in.
   */
  | { type: 'taken over'; from?: Queue }
  /**
   * A periodic check for timeouts. `mirror.nonce` is the sender's nonce according to the mirror, whose data is complete
   * up to the time `asOfMs`.
   */
  | { type: 'tick'; mirror?: { nonce: number; asOfMs?: number } };

export type Event = QueueEvent | EntryEvent | SubmissionEvent;

/** The results of an event that the caller of `transition` has to act on. */
export interface Effects {
  /** Why a new transaction was not accepted into the queue. */
  refusal?: RpcError;
  admitted?: Entry;
  /** The transactions that have left the pool. */
  ended: { entry: Entry; outcome: Outcome }[];
  /** Transaction ids that no node accepted. They cannot be charged, so the budget reserved for them can be released. */
  released: { holdId: string; transactionId: TransactionId }[];
  /** Call data files that the relay will not delete, and that stay on the network until they expire. */
  abandonedFiles: string[];
}

/** The working state while one event is applied: the queue, the time, and the effects collected so far. */
export interface Change extends Effects {
  queue: Queue;
  nowMs: number;
}
