import type { Receipt, SubmitResult } from '../../hedera/consensus.js';
import type { TransactionId } from '../../hedera/transaction-id.js';
import type { RpcError } from '../../rpc/errors.js';
import type { Admission } from '../precheck/check-queue.js';
import type { Failure, Outcome } from './failure.js';
import type { Entry, Queue } from './queue.js';
import type { SubmissionTerms } from './submission.js';

/** The events of a submission, which `id` identifies. */
export type SubmissionEvent = { id: TransactionId } & (
  | { type: 'held' }
  /**
   * The budget refused the hold. `final` means that waiting cannot help, and `waitedOut` that the caller has waited for
   * all of `HBAR_HOLD_WAIT_MS`.
   */
  | { type: 'not held'; failure: Failure; final: boolean; waitedOut?: boolean }
  /** The id has become too old to send, or the transaction's bytes could not be found. */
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
  /** The mirror has shown that the id never reached consensus, and now never can. */
  | { type: 'expired' }
  /** The transaction's time in the pool is over, and neither the nodes nor the mirror have shown its outcome. */
  | { type: 'timed out' }
);

/** The events of an entry without a submission. `deletes` is the file's id if the entry is a pending file deletion. */
export type EntryEvent = { hash: string; deletes?: string } & (
  | { type: 'prepared'; terms: Omit<SubmissionTerms, 'follower'>; node: string }
  | { type: 'refused'; failure: Failure }
  /** The call data file belongs to a payer whose key this replica does not have, so this replica cannot use the file. */
  | { type: 'file lost' }
  /** The entry's nonce has been used. `unknown` means by no transaction of the sender, as by an EIP-7702 authorization. */
  | { type: 'nonce used'; by: 'this transaction' | 'another transaction' | 'unknown' }
);

type QueueEvent =
  | ({ type: 'admitted' } & Admission)
  /** This replica becomes the owner. `from` is a queue of release 0.1.0 that is merged in. */
  | { type: 'taken over'; from?: Queue }
  /** Time has passed. `mirror` has the sender's nonce on the mirror, and the time up to which that nonce is certain. */
  | { type: 'tick'; mirror?: { nonce: number; asOfMs?: number } };

export type Event = QueueEvent | EntryEvent | SubmissionEvent;

/** The results of an event that the caller of `transition` has to act on. */
export interface Effects {
  /** Why an admission was refused. */
  refusal?: RpcError;
  admitted?: Entry;
  /** The transactions that have left the pool. */
  ended: { entry: Entry; outcome: Outcome }[];
  /** Transaction ids that no node accepted. They cannot be charged, so their holds can be released. */
  released: { holdId: string; transactionId: TransactionId }[];
  /** Call data files that the relay will not delete, and that stay on the network until they expire. */
  abandonedFiles: string[];
}

/** The working state while one event is applied: the queue, the time, and the effects collected so far. */
export interface Change extends Effects {
  queue: Queue;
  nowMs: number;
}
