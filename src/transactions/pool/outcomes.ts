// The ways in which a transaction leaves its sender's queue. Each can change the sender's next nonce, and the sender's
// strikes: a count of the rejections that the sender caused, which can get the sender paused.
import { ErrorCode } from '../../rpc/errors.js';
import type { Change } from './events.js';
import type { Failure, Outcome } from './failure.js';
import { MAX_ENTRIES, type Entry, type Queue } from './queue.js';

/** How long a transaction may stay in the pool. A recently sent transaction stays longer, to await its receipt. */
export const MAX_AGE_MS = 600_000;
const PAUSE_MS = { first: 2000, longest: 300_000 };
/** The time allowed for storing a dropped transaction's failure and getting it to the waiting caller. */
const ANSWER_MARGIN_MS = 1000;

/** Whether the caller has certainly not been given the hash yet, and so can still be answered with an error. */
export function isCallerWaiting({ answerAtMs, awaitsHold = false }: Entry, nowMs: number): boolean {
  return awaitsHold || nowMs < answerAtMs - ANSWER_MARGIN_MS;
}

/** Advances the queue's next nonce. A lower nonce is ignored, since it comes from a mirror that is behind. */
export function learnNonce({ queue, nowMs }: Change, nonce: number): void {
  if (nonce <= queue.nextNonce) return;
  queue.nextNonce = nonce;
  queue.advancedAtMs = nowMs;
  delete queue.dropped;
  if ((queue.rejectedNonce ?? nonce) < nonce) delete queue.rejectedNonce;
}

/**
 * Call data that is too large to send inline is first uploaded to a file on the Hedera network. This function stops
 * using such a file, without deleting it. If the transaction is still to be sent, a new file is uploaded.
 */
export function abandonFile({ queue, abandonedFiles }: Change, entry: Entry): void {
  if (entry.upload) abandonedFiles.push(entry.upload.fileId);
  queue.deletions = queue.deletions.filter((other) => other !== entry);
  delete entry.upload;
}

/** Takes an entry out of the pool, and schedules the deletion of its call data file if it has one. */
function end(change: Change, entry: Entry, outcome: Outcome): void {
  const { queue, ended, nowMs } = change;
  if (queue.deletions.includes(entry)) {
    if (outcome === 'executed') delete entry.upload;
    abandonFile(change, entry);
    return;
  }
  queue.entries = queue.entries.filter((other) => other !== entry);
  ended.push({ entry, outcome });
  addDeletion(queue, { ...entry, submission: undefined, retry: undefined, awaitsHold: false, admittedAtMs: nowMs });
}

/**
 * Schedules the deletion of the transaction's call data file. Idempotent, because recovery from a Redis data loss can
 * bring back a finished transaction, which then finishes a second time.
 */
export function addDeletion({ deletions }: Queue, entry: Entry): void {
  const fileId = entry.upload?.fileId;
  if (fileId !== undefined && deletions.every(({ upload }) => upload?.fileId !== fileId)) deletions.push(entry);
}

/**
 * Removes an executed transaction from the pool, marks its nonce as used, and resets the sender's count of rejections
 * (`strikes`).
 */
export function executed(change: Change, entry: Entry): void {
  const { queue } = change;
  if (queue.entries.includes(entry)) {
    learnNonce(change, entry.nonce + 1);
    // `unmirrored` lists the costs that the sender's balance on the mirror does not include yet. To bound the list
    // while the mirror is stalled, combine this cost with the last item once the list is full. The only effect is that
    // the older cost counts against the balance for longer.
    const merged = queue.unmirrored.length < MAX_ENTRIES ? undefined : queue.unmirrored.pop();
    const senderCostTinybars = entry.senderCostTinybars + (merged?.senderCostTinybars ?? 0n);
    queue.unmirrored.push({ nonce: entry.nonce, senderCostTinybars });
    queue.strikes = 0;
    if (queue.maxFollowers !== undefined) queue.maxFollowers++;
  }
  end(change, entry, 'executed');
}

/**
 * Removes a transaction that will not run. The sender's later transactions stay queued for a while, since the sender
 * may send a replacement.
 */
export function drop(change: Change, entry: Entry, failure: Failure): void {
  const { queue, nowMs } = change;
  if (entry.nonce === queue.nextNonce && queue.entries.includes(entry)) {
    queue.advancedAtMs = nowMs;
    queue.dropped = failure.message;
  }
  end(change, entry, failure);
}

/** Drops an entry that has reached `MAX_AGE_MS`. `cause` says what the transaction was last waiting for. */
export function expire(change: Change, entry: Entry, cause?: Pick<Failure, 'message' | 'hederaStatus'>): void {
  const message = `expired after ${MAX_AGE_MS / 1000}s in the queue${cause ? ` (${cause.message})` : ''}`;
  drop(change, entry, { code: ErrorCode.refused, message, hederaStatus: cause?.hederaStatus });
}

export function replace(change: Change, entry: Entry, by: Entry): void {
  end(change, entry, { code: ErrorCode.refused, message: `replaced by transaction ${by.hash}`, superseded: true });
}

/**
 * Counts a strike: a transaction that Hedera rejected through its sender's fault. The operator pays the fee for such a
 * rejection. So from the second strike in a row, the relay refuses the sender for a while.
 */
export function strike({ queue, nowMs }: Change): void {
  if (++queue.strikes > 1)
    queue.pausedUntilMs = nowMs + Math.min(PAUSE_MS.first * 2 ** (queue.strikes - 2), PAUSE_MS.longest);
}
