import type { Receipt } from '../../hedera/consensus.js';
import { NEVER_RAN } from '../../hedera/mirror/contract-records.js';
import { payerOf } from '../../hedera/transaction-id.js';
import { ErrorCode, UnavailableError } from '../../rpc/errors.js';
import { checkQueue, nonceTooHigh, nonceTooLow, type Admission } from '../precheck/check-queue.js';
import type { Change, Effects, EntryEvent, Event, SubmissionEvent } from './events.js';
import { BUSY_CODES, failureOf, isSendersCode, precheckFailure, RAN_STATUSES } from './failure.js';
import { FILE_STATUSES, rejectedWith, SENDER_STATUSES } from './failure.js';
import { merge } from './merge.js';
import { gapDeadline, isStalled, nextInSeries } from './next-actions.js';
import { abandonFile, drop, executed, isCallerWaiting, learnNonce, replace, retry, strike } from './outcomes.js';
import { allEntries, assumeSent, holdOf, mayBeSent, type Entry, type Queue, type Submission } from './queue.js';

const MAX_AGE_MS = 600_000;
const MAX_FEE_RAISES = 2;
const EXPIRED = failureOf(new UnavailableError('consensus node', 'the transaction expired before any node took it'));

type Submitted = Entry & { submission: Submission };

/**
 * The state machine of a sender's transactions. It changes the queue, which must be the caller's own copy, and touches
 * no store, clock or socket. An event that is repeated, or that comes too late, changes nothing. `nextActions` says
 * what is to be done in the new state.
 */
export function transition(
  queue: Queue,
  event: Event,
  { replicaId, nowMs }: { replicaId: string; nowMs: number },
): Effects {
  const change: Change = { queue, nowMs, ended: [], released: [], abandonedFiles: [] };
  if (event.type === 'admitted') {
    admit(change, event);
    if (change.admitted) queue.owner ??= replicaId;
  } else if (event.type === 'withdrawn') {
    const entry = queue.entries.find(
      ({ hash, admittedAtMs }) => hash === event.hash && admittedAtMs === event.admittedAtMs,
    );
    if (entry && !mayBeSent(entry)) drop(change, entry, event.failure);
  } else if (event.type === 'taken over') {
    if (event.from) merge(change, event.from);
    if (queue.owner !== replicaId) assumeSent(queue);
    queue.owner = replicaId;
  } else if (queue.owner === replicaId) {
    // The other events are a worker's, and one that has lost the queue has no say.
    if (event.type === 'tick') dropOverdue(change, event.mirror);
    else if ('hash' in event) onEntry(change, event);
    else onSubmission(change, event);
  }
  if (allEntries(queue).length === 0) Object.assign(queue, { owner: undefined, maxFollowers: undefined });
  return change;
}

function admit(change: Change, admission: Admission): void {
  const { queue, nowMs } = change;
  const { account } = admission;
  if (queue.entries.some(({ hash }) => hash === admission.entry.hash)) return;
  change.refusal = checkQueue(queue, admission, nowMs);
  if (change.refusal) return;

  const entry = { ...admission.entry };
  learnNonce(change, account.nonce);
  if (entry.nonce === queue.nextNonce) entry.awaitsHold = true;
  queue.unmirrored = queue.unmirrored.filter(({ nonce }) => nonce >= account.nonce);
  const rival = queue.entries.find(({ nonce }) => nonce === entry.nonce);
  if (rival) replace(change, rival, entry);
  queue.entries = [...queue.entries, entry].sort((a, b) => a.nonce - b.nonce);
  change.admitted = entry;
}

function dropOverdue(change: Change, mirror?: { nonce: number; asOfMs?: number }): void {
  const { queue, nowMs } = change;
  learnNonce(change, mirror?.nonce ?? 0);
  const { nextNonce, dropped } = queue;
  const stalled = isStalled(queue);
  for (const entry of allEntries(queue).filter((each) => !mayBeSent(each))) {
    // A hash that is out is only given up once the mirror shows that no other relay has closed the gap.
    const knownToMs = isCallerWaiting(entry, nowMs) ? nowMs : (mirror?.asOfMs ?? 0);
    if (stalled && entry.nonce > nextNonce && !entry.upload && knownToMs >= gapDeadline(queue, entry)) {
      const message = dropped
        ? `nonce too high: the transaction with nonce ${nextNonce} failed before it (${dropped})`
        : nonceTooHigh(nextNonce, entry.nonce).message;
      drop(change, entry, { code: ErrorCode.refused, message });
    } else if (nowMs >= entry.admittedAtMs + MAX_AGE_MS) {
      const { message: why, hederaStatus } = entry.retry?.failure ?? {};
      const message = `expired after ${MAX_AGE_MS / 1000}s in the queue${why ? ` (${why})` : ''}`;
      drop(change, entry, { code: ErrorCode.refused, message, hederaStatus });
    }
  }
}

function onEntry(change: Change, event: EntryEvent): void {
  const { queue, nowMs } = change;
  const entry =
    event.deletes === undefined
      ? queue.entries.find(({ hash }) => hash === event.hash)
      : queue.deletions.find(({ upload }) => upload?.fileId === event.deletes);
  if (!entry || entry.submission) return;
  entry.revision++;

  if (event.type === 'prepared') {
    // What was ahead of it may have failed meanwhile.
    const turn = event.deletes ? { entry, node: undefined } : nextInSeries(queue, nowMs);
    if (turn?.entry !== entry) return;
    entry.submission = {
      ...event.submission,
      ...(turn.node !== undefined && { nextNode: turn.node, follower: true }),
    };
  } else if (event.type === 'refused') {
    drop(change, entry, event.failure);
  } else if (event.type === 'file lost') {
    abandonFile(change, entry);
  } else if (event.ran) {
    executed(change, entry);
  } else {
    const paid = entry.retry?.failure.hederaStatus === 'WRONG_NONCE' ? entry.retry.failure : undefined;
    if (paid) strike(change);
    drop(change, entry, paid ?? failureOf(nonceTooLow(queue.nextNonce, entry.nonce)));
  }
}

function onSubmission(change: Change, event: SubmissionEvent): void {
  const isIt = (entry: Entry): entry is Submitted => entry.submission?.transactionId === event.id;
  const entry = allEntries(change.queue).find(isIt);
  if (!entry) return;
  const { submission } = entry;
  entry.revision++;

  if (event.type === 'held') {
    submission.waiting = false;
    delete entry.awaitsHold;
  } else if (event.type === 'not held') onNotHeld(change, entry, event);
  else if (event.type === 'not sent') cancelSend(change, entry);
  else if (event.type === 'answered' && submission.nextNode === event.node) onAnswer(change, entry, event);
  else if (event.type === 'resent' && submission.status === undefined)
    Object.assign(submission, { nextNode: event.node, sentAtMs: change.nowMs });
  else if (event.type === 'receipt') onReceipt(change, entry, event.receipt);
  else if (event.type === 'reconciled') onReconciled(change, entry, event);
  else if (event.type === 'expired') retry(change, entry, { failure: EXPIRED, nodes: takeSubmission(entry).nodes });
}

/** Takes back the send to the next node. True if no node has the id, so that the entry is queued again. */
function cancelSend({ released }: Change, entry: Submitted): boolean {
  const { holdId, transactionId, nodes } = entry.submission;
  delete entry.submission.nextNode;
  if (nodes.length > 0) return false;
  released.push({ holdId, transactionId });
  delete (entry as Entry).submission;
  return true;
}

/** For an id that nodes have had. What it can have cost stays counted in an upload's hold. */
function takeSubmission(entry: Submitted): Submission {
  const { submission } = entry;
  const usedTinybars = holdOf(submission) - submission.laterTinybars;
  if (entry.upload) entry.upload.hold = { id: submission.holdId, usedTinybars };
  delete (entry as Entry).submission;
  return submission;
}

function onNotHeld(change: Change, entry: Submitted, event: SubmissionEvent & { type: 'not held' }): void {
  const { submission } = entry;
  const { failure, final, waitedOut = false } = event;
  if (submission.nodes.length === 0 && !submission.follower && submission.waiting === undefined && !final) {
    submission.waiting = true;
    return;
  }
  submission.noFurtherNode = true;
  if (!cancelSend(change, entry)) return;
  const refused = final || (waitedOut && entry.awaitsHold);
  // An upload's hold may have ended during a long wait, and a new one may find room in a new window.
  if (entry.upload?.hold) delete entry.upload.hold;
  else if (refused && !submission.follower) {
    drop(change, entry, failure);
    return;
  }
  retry(change, entry, { failure, nodes: [] });
}

function onAnswer(change: Change, entry: Submitted, event: SubmissionEvent & { type: 'answered' }): void {
  const { node, code, leftTinybars } = event;
  const { submission } = entry;
  const callerWaits = isCallerWaiting(entry, change.nowMs);
  delete entry.awaitsHold;
  const accepted = code === 'OK' || code === 'DUPLICATE_TRANSACTION';
  if (accepted || code === undefined || code === 'UNKNOWN') {
    submission.nodes = [...new Set([...submission.nodes, node])];
    delete submission.nextNode;
    if (accepted) Object.assign(submission, { accepted, leftTinybars });
    return;
  }
  if (!cancelSend(change, entry)) return;

  const failure = precheckFailure(code);
  const raise = code === 'INSUFFICIENT_TX_FEE' && (entry.retry?.feeRaises ?? 0) < MAX_FEE_RAISES;
  // The operator's account or the node may be mended soon, but a caller that can still be told is better told at once.
  if (!raise && !BUSY_CODES.has(code) && (callerWaits || isSendersCode(code))) {
    drop(change, entry, failure);
    return;
  }
  retry(change, entry, { failure, nodes: [node] });
  if (raise && entry.retry) entry.retry.feeRaises++;
}

function onReceipt(change: Change, entry: Submitted, { status, fileId }: Receipt): void {
  const { operation, slice, transactionId, follower } = entry.submission;
  delete entry.awaitsHold;
  if (operation !== 'EthereumTransaction') {
    if (status !== 'SUCCESS') {
      reject(change, entry, status);
      return;
    }
    if (!slice) {
      executed(change, entry);
      return;
    }
    entry.upload = { fileId: entry.upload?.fileId ?? fileId ?? '', payer: payerOf(transactionId), length: slice[1] };
    return void takeSubmission(entry);
  }

  for (const { nonce, submission } of change.queue.entries)
    if (submission && nonce < entry.nonce) submission.overtaken = true;
  if (RAN_STATUSES.has(status)) {
    takeSubmission(entry);
    executed(change, entry);
  } else if (status === 'WRONG_NONCE' && follower) {
    // It got ahead of its turn, which is no failure of its own.
    change.queue.maxFollowers = 0;
    takeSubmission(entry);
  } else if (status !== 'WRONG_NONCE' && NEVER_RAN.has(status)) {
    reject(change, entry, status);
  } else {
    entry.submission.status = status;
  }
}

function onReconciled(
  change: Change,
  entry: Submitted,
  { ran, accountNonce }: SubmissionEvent & { type: 'reconciled' },
): void {
  const { queue } = change;
  const { status = '' } = entry.submission;
  if (ran) {
    takeSubmission(entry);
    executed(change, entry);
    return;
  }
  // Consensus has turned down the nonce that we took for the next, so the mirror knows better, in either direction.
  if (accountNonce !== undefined && queue.nextNonce === entry.nonce)
    Object.assign(queue, { nextNonce: accountNonce, advancedAtMs: change.nowMs });
  reject(change, entry, status);
}

/** Consensus has charged the payer, and has not run the transaction. */
function reject(change: Change, entry: Submitted, status: string): void {
  const { operation, nodes } = takeSubmission(entry);
  const failure = rejectedWith(status);
  change.queue.maxFollowers = 0;
  // Two workers that each appended to the file have made its signature name another sender.
  const isFileBroken = entry.upload !== undefined && FILE_STATUSES.has(status);
  if (isFileBroken) abandonFile(change, entry);
  if (isFileBroken || operation !== 'EthereumTransaction' || !SENDER_STATUSES.has(status)) {
    // With its nonce used it is not sent again, and stays until the mirror says by whom.
    const isUsed = operation === 'EthereumTransaction' && entry.nonce < change.queue.nextNonce;
    retry(change, entry, { failure, nodes, paid: !isUsed });
    return;
  }
  strike(change);
  drop(change, entry, failure);
}
