import type { Receipt } from '../../hedera/consensus.js';
import type { TransactionId } from '../../hedera/transaction-id.js';
import type { RpcError } from '../../rpc/errors.js';
import type { Admission } from '../precheck/check-queue.js';
import type { Failure, Outcome } from './failure.js';
import type { Entry, Queue, Submission } from './queue.js';

/** What has happened to a submission. */
export type SubmissionEvent = { id: TransactionId } & (
  | { type: 'held' }
  /** `final`: waiting cannot help. `waitedOut`: its caller has waited for as long as the operator allows. */
  | { type: 'not held'; failure: Failure; final: boolean; waitedOut?: boolean }
  /** Its id is too old to be sent, or is of a payer whose key this replica lacks. */
  | { type: 'not sent' }
  /** Without a code no answer came, so the node may have taken it. */
  | { type: 'answered'; node: string; code: string | undefined; leftTinybars?: bigint }
  | { type: 'resent'; node: string }
  | { type: 'receipt'; receipt: Receipt }
  /** The mirror has explained the receipt. */
  | { type: 'reconciled'; ran: boolean; accountNonce?: number }
  /** It never reached consensus, and now never can. */
  | { type: 'expired' }
);

/** What has happened to a queued transaction. `deletes` names the file, where it is about a deletion. */
export type EntryEvent = { hash: string; deletes?: string } & (
  | { type: 'prepared'; submission: Submission }
  | { type: 'refused'; failure: Failure }
  /** Its file is of a payer whose key this replica lacks. */
  | { type: 'file lost' }
  /** Its nonce has been used, by these very bytes or by others. */
  | { type: 'nonce used'; ran: boolean }
);

type QueueEvent =
  | ({ type: 'admitted' } & Admission)
  /** Its caller has been given an error, though the admission may have been stored. */
  | { type: 'withdrawn'; hash: string; admittedAtMs: number; failure: Failure }
  /** `from` is a queue of an earlier release. */
  | { type: 'taken over'; from?: Queue }
  /** Time has passed. `mirror` is the sender's nonce there, and the time up to which that is certain. */
  | { type: 'tick'; mirror?: { nonce: number; asOfMs?: number } };

export type Event = QueueEvent | EntryEvent | SubmissionEvent;

/** What an event means beyond the queue itself. */
export interface Effects {
  /** Why an admission was turned down. */
  refusal?: RpcError;
  admitted?: Entry;
  ended: { entry: Entry; outcome: Outcome }[];
  /** Ids that no node took, and so nothing can charge. */
  released: { holdId: string; transactionId: TransactionId }[];
  /** Files that stay until they expire. */
  abandonedFiles: string[];
}

/** One event's work on a queue. */
export interface Change extends Effects {
  queue: Queue;
  nowMs: number;
}
