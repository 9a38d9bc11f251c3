import { ErrorCode } from '../../rpc/errors.js';
import type { Change } from './events.js';
import type { Failure, Outcome } from './failure.js';
import { MAX_ENTRIES, type Entry, type Queue } from './queue.js';

const MAX_PAID_ATTEMPTS = 3;
/** A throttle refills within about a second. A busy node is best left for the next one at once. */
const BACKOFF_MS = { paid: 1000, free: 50, longestFree: 1000 };
const PAUSE_MS = { first: 2000, longest: 300_000 };
/** Leaves a drop the time to be stored, and to reach the caller, before the hash is given out. */
const ANSWER_MARGIN_MS = 1000;

/** Whether its hash has certainly not been given out, so that it can still be answered with an error. */
export function isCallerWaiting({ answerAtMs, awaitsHold = false }: Entry, nowMs: number): boolean {
  return awaitsHold || nowMs < answerAtMs - ANSWER_MARGIN_MS;
}

export function learnNonce({ queue, nowMs }: Change, nonce: number): void {
  if (nonce <= queue.nextNonce) return;
  Object.assign(queue, { nextNonce: nonce, advancedAtMs: nowMs, dropped: undefined });
}

/** A transaction begins a new file, and a deletion ends. */
export function abandonFile({ queue, abandonedFiles }: Change, entry: Entry): void {
  if (entry.upload) abandonedFiles.push(entry.upload.fileId);
  queue.deletions = queue.deletions.filter((other) => other !== entry);
  delete entry.upload;
}

/** Takes an entry out of the pool. Its file, if it has one, is deleted afterwards. */
function end(change: Change, entry: Entry, outcome: Outcome): void {
  const { queue, ended, nowMs } = change;
  if (queue.deletions.includes(entry)) {
    if (outcome === 'executed') delete entry.upload;
    abandonFile(change, entry);
    return;
  }
  queue.entries = queue.entries.filter((other) => other !== entry);
  ended.push({ entry, outcome });
  const fresh = { submission: undefined, retry: undefined, awaitsHold: false, admittedAtMs: nowMs };
  addDeletion(queue, { ...entry, ...fresh });
}

/** A write-back can bring an entry back that has ended, and its file is still deleted only once. */
export function addDeletion({ deletions }: Queue, entry: Entry): void {
  const fileId = entry.upload?.fileId;
  if (fileId !== undefined && deletions.every(({ upload }) => upload?.fileId !== fileId)) deletions.push(entry);
}

export function executed(change: Change, entry: Entry): void {
  const { queue } = change;
  if (queue.entries.includes(entry)) {
    learnNonce(change, entry.nonce + 1);
    // Behind a mirror that has stalled, costs are merged, which only counts some of them for longer.
    const merged = queue.unmirrored.length < MAX_ENTRIES ? undefined : queue.unmirrored.pop();
    const senderCostTinybars = entry.senderCostTinybars + (merged?.senderCostTinybars ?? 0n);
    queue.unmirrored.push({ nonce: entry.nonce, senderCostTinybars });
    queue.strikes = 0;
    if (queue.maxFollowers !== undefined) queue.maxFollowers++;
  }
  end(change, entry, 'executed');
}

/** Those behind it stay for a while, since its sender may send another transaction with its nonce. */
export function drop(change: Change, entry: Entry, failure: Failure): void {
  const { queue, nowMs } = change;
  if (entry.nonce === queue.nextNonce && queue.entries.includes(entry))
    Object.assign(queue, { advancedAtMs: nowMs, dropped: failure.message });
  end(change, entry, failure);
}

export function replace(change: Change, entry: Entry, by: Entry): void {
  end(change, entry, { code: ErrorCode.refused, message: `replaced by transaction ${by.hash}` });
}

/** For a failure of the sender's own that the payer paid for. One can be bad luck, so pauses start with the second. */
export function strike({ queue, nowMs }: Change): void {
  if (++queue.strikes > 1)
    queue.pausedUntilMs = nowMs + Math.min(PAUSE_MS.first * 2 ** (queue.strikes - 2), PAUSE_MS.longest);
}

/** Queues a rejected entry again, unless the payer has paid for it too often. `nodes` are those to avoid. */
export function retry(change: Change, entry: Entry, why: { failure: Failure; paid?: boolean; nodes: string[] }): void {
  const { free, paid, feeRaises } = entry.retry ?? { free: 0, paid: 0, feeRaises: 0 };
  const counts = { feeRaises, free: why.paid ? 0 : free + 1, paid: why.paid ? paid + 1 : paid };
  if (counts.paid >= MAX_PAID_ATTEMPTS) {
    drop(change, entry, why.failure);
    return;
  }
  const backoffMs = why.paid
    ? BACKOFF_MS.paid * 4 ** paid
    : Math.min(BACKOFF_MS.free * 2 ** free, BACKOFF_MS.longestFree);
  entry.retry = { ...counts, failure: why.failure, nodes: why.nodes, atMs: change.nowMs + backoffMs };
}
