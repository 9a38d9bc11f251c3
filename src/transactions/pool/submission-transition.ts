// The part of the state machine that follows one submission (an attempt to send a transaction) from the reservation of
// its budget to its outcome. `transition.ts` calls it.
import { withMargin } from '../../budget/fee-bounds.js';
import type { Precheck, Receipt } from '../../hedera/consensus.js';
import { payerOf } from '../../hedera/transaction-id.js';
import { UnavailableError } from '../../rpc/errors.js';
import type { Change, SubmissionEvent } from './events.js';
import { failureOf, precheckFailure, rejectedWith } from './failure.js';
import { abandonFile, drop, executed, expire, isCallerWaiting, learnNonce, strike } from './outcomes.js';
import { allEntries, type Entry } from './queue.js';
import { retry } from './retry.js';
import { actionFor } from './statuses.js';
import { asSent, holdOf, isDelivered, isOutgoing, nodesOf } from './submission.js';
import type { Outgoing, Submission, Verifying } from './submission.js';

type EventOf<Type extends SubmissionEvent['type']> = Extract<SubmissionEvent, { type: Type }>;

/**
 * A node may reject a fee as too low without stating the fee that it requires. The relay then doubles its offer and
 * retries, up to this many times.
 */
const MAX_FEE_RAISES = 4;
/** Congestion pricing multiplies fees by at most 100. A node that asks for more is faulty, so its demand is ignored. */
export const MAX_FEE_MULTIPLIER = 100n;
/**
 * A refusal that could be caused by either the node or the transaction is reported to the caller once this many nodes,
 * or all nodes, have given the same status.
 */
const NODES_TO_AGREE = 3;
const MAX_REMEMBERED_REFUSALS = 8;

/** The statuses that a call data file causes when it is gone or has the wrong contents. */
const FILE_STATUSES = new Set(['FILE_DELETED', 'INVALID_ACCOUNT_ID', 'INVALID_FILE_ID']);

const EXPIRED = failureOf(new UnavailableError('consensus node', 'the transaction expired before any node took it'));
const UNREACHABLE = failureOf(new UnavailableError('consensus node', 'no connection could be made'));
const NOT_SIGNED = failureOf(new UnavailableError('relay', "its operator's signer is not working"));

export function onSubmissionEvent(change: Change, event: SubmissionEvent): void {
  const entry = allEntries(change.queue).find(({ submission }) => submission?.transactionId === event.id);
  const submission = entry?.submission;
  if (!entry || !submission) return;
  entry.revision++;

  switch (event.type) {
    case 'held':
      if (!isDelivered(submission)) entry.submission = { ...submission, phase: 'held' };
      delete entry.awaitsHold;
      break;
    case 'not held':
      if (isOutgoing(submission)) onNotHeld(change, entry, submission, event);
      break;
    case 'not sent':
      if (isOutgoing(submission)) cancelSend(change, entry, submission);
      break;
    case 'answered':
      if (isOutgoing(submission) && submission.node === event.node) onAnswer(change, entry, submission, event);
      break;
    case 'resent':
      if (submission.phase === 'sent')
        entry.submission = { ...submission, phase: 'resending', node: event.node, sentAtMs: change.nowMs };
      break;
    case 'receipt':
      onReceipt(change, entry, submission, event.receipt);
      break;
    case 'ran':
      endSubmission(entry, submission);
      executed(change, entry);
      break;
    case 'did not run':
      if (submission.phase === 'verifying') onDidNotRun(change, entry, submission, event);
      break;
    case 'expired':
      endSubmission(entry, submission);
      retry(change, entry, { failure: EXPIRED, nodes: nodesOf(submission), cost: 'free' });
      break;
    case 'timed out':
      endSubmission(entry, submission);
      expire(change, entry, { message: 'the mirror node has not shown whether it ran' });
  }
}

/**
 * Cancels the send to `submission.node`. If no other node has the transaction either, this also releases its reserved
 * budget, queues it again, and returns true.
 */
function cancelSend({ released }: Change, entry: Entry, submission: Outgoing): boolean {
  if (submission.phase === 'resending') {
    entry.submission = asSent(submission, submission.nodes);
    return false;
  }
  released.push({ holdId: submission.holdId, transactionId: submission.transactionId });
  delete entry.submission;
  return true;
}

/**
 * Finishes a send attempt that may have cost a fee. The steps of a file upload share one budget reservation, so this
 * also records how much of the reservation may have been spent so far.
 */
function endSubmission(entry: Entry, submission: Submission): void {
  const usedTinybars = holdOf(submission) - submission.laterTinybars;
  if (entry.upload) entry.upload.hold = { id: submission.holdId, usedTinybars };
  delete entry.submission;
}

function onNotHeld(change: Change, entry: Entry, submission: Outgoing, event: EventOf<'not held'>): void {
  const { failure, final, waitedOut = false } = event;
  if (submission.phase === 'prepared' && !submission.follower && !final) {
    entry.submission = { ...submission, phase: 'awaiting budget' };
    return;
  }
  if (submission.phase === 'resending') submission.noFurtherNode = true;
  if (!cancelSend(change, entry, submission)) return;

  const isRefused = final || (waitedOut && entry.awaitsHold);
  if (entry.upload?.hold) {
    // All steps of a file upload share one budget reservation, which may have expired during a long wait. Forget that
    // reservation, so that the retry asks for a new one.
    delete entry.upload.hold;
  } else if (final && submission.feeRaised && (entry.retry?.feeRaises ?? 0) < NODES_TO_AGREE) {
    // A single faulty node may have asked for the raised fee. Try the usual fee on other nodes before giving up.
    delete entry.retry?.minFeeTinybars;
  } else if (isRefused && !submission.follower) {
    drop(change, entry, failure);
    return;
  }
  retry(change, entry, { failure, nodes: entry.retry?.nodes ?? [], cost: 'free' });
}

function onAnswer(change: Change, entry: Entry, submission: Outgoing, event: EventOf<'answered'>): void {
  const { node, result, nodeCount, leftTinybars } = event;
  const callerWaits = isCallerWaiting(entry, change.nowMs);
  delete entry.awaitsHold;

  const action = typeof result === 'object' ? actionFor('precheck', result.status) : undefined;
  if (action === 'accepted') {
    entry.submission = { ...asSent(submission), accepted: true, leftTinybars, sentAtMs: change.nowMs };
    delete entry.retry?.refusals;
  } else if (action === 'uncertain' || result === 'no answer') {
    entry.submission = asSent(submission);
  } else if (cancelSend(change, entry, submission)) {
    if (result === 'not delivered') retry(change, entry, { failure: UNREACHABLE, nodes: [node], cost: 'free' });
    else if (result === 'not signed') retry(change, entry, { failure: NOT_SIGNED, nodes: [], cost: 'free' });
    else onRefusal(change, entry, submission, { ...result, nodeCount, callerWaits });
  }
}

/** Handles a precheck refusal of a transaction id that no other node has. A refusal costs nothing. */
function onRefusal(
  change: Change,
  entry: Entry,
  { node, operation, maxFeeTinybars }: Outgoing,
  { status, requiredFeeTinybars = 0n, nodeCount, callerWaits }: Precheck & { nodeCount: number; callerWaits: boolean },
): void {
  const action = actionFor('precheck', status);
  const failure = precheckFailure(status);
  // The steps of a file upload are built by the relay, so their refusal says nothing about the sender's bytes.
  const isInvalid = action === 'drop' && operation === 'EthereumTransaction';
  // A problem with the paying account may be fixed soon, so it is normally retried. But if the caller is still waiting
  // for a response, drop the transaction and return the error at once.
  if (isInvalid || (action === 'payer fault' && callerWaits)) {
    drop(change, entry, failure);
    return;
  }

  const next = retry(change, entry, { failure, nodes: [node], cost: 'free' });
  if (action === 'busy') return;
  if (action === 'node inactive' || action === 'payer fault') {
    // A throttled transaction is retried for two minutes. Reset that timer, so that waiting for a network upgrade or
    // for the payer to be refilled does not use it up.
    delete next.throttled;
    return;
  }

  const statesFee = requiredFeeTinybars > maxFeeTinybars;
  const mayRaise = statesFee
    ? requiredFeeTinybars <= maxFeeTinybars * MAX_FEE_MULTIPLIER
    : next.feeRaises < MAX_FEE_RAISES;
  if (action === 'raise fee' && mayRaise) {
    // Cap the stored count. During a rolling upgrade a replica of an earlier release may read it, and that release
    // doubles the fee `feeRaises` times.
    next.feeRaises = Math.min(next.feeRaises + 1, MAX_FEE_RAISES);
    next.minFeeTinybars = statesFee ? withMargin(requiredFeeTinybars) : 2n * maxFeeTinybars;
    return;
  }

  const earlier = (next.refusals ?? []).filter((refusal) => refusal.node !== node);
  next.refusals = [...earlier, { node, status }].slice(-MAX_REMEMBERED_REFUSALS);
  const agreeing = next.refusals.filter((refusal) => refusal.status === status).length;
  // A transaction whose hash has been returned stays queued, because the whole network may be refusing it only
  // temporarily.
  if (callerWaits && agreeing >= Math.min(NODES_TO_AGREE, nodeCount)) drop(change, entry, failure);
}

function onReceipt(change: Change, entry: Entry, submission: Submission, receipt: Receipt): void {
  const { queue } = change;
  const { status } = receipt;
  delete entry.awaitsHold;
  if (submission.operation !== 'EthereumTransaction') {
    onFileReceipt(change, entry, submission, receipt);
    return;
  }

  for (const { nonce, submission: earlier } of queue.entries)
    if (earlier && isDelivered(earlier) && nonce < entry.nonce) earlier.overtaken = true;

  const action = actionFor('receipt', status);
  if (action === 'executed') {
    endSubmission(entry, submission);
    executed(change, entry);
  } else if (status === 'WRONG_NONCE' && submission.follower) {
    // The transaction was sent early, behind a nonce that failed. Queue it again without counting an attempt.
    endRejected(change, entry, submission);
  } else if (action === 'drop') {
    endRejected(change, entry, submission);
    strike(change);
    drop(change, entry, rejectedWith(status));
  } else if (action === 'throttled') {
    endRejected(change, entry, submission);
    retry(change, entry, { failure: rejectedWith(status), nodes: nodesOf(submission), cost: 'throttled' });
  } else {
    entry.submission = { ...asSent(submission), phase: 'verifying', status };
  }
}

/** Handles the receipt of a step that creates, appends to or deletes a call data file. */
function onFileReceipt(change: Change, entry: Entry, submission: Submission, { status, fileId }: Receipt): void {
  const { slice, transactionId } = submission;
  if (status !== 'SUCCESS') {
    endRejected(change, entry, submission);
    // While the operator's key is being rotated, the file may belong to the key of the replica that created it.
    if (FILE_STATUSES.has(status) || status === 'INVALID_SIGNATURE') abandonFile(change, entry);
    retry(change, entry, { failure: rejectedWith(status), nodes: nodesOf(submission), cost: 'paid' });
  } else if (slice) {
    entry.upload = { fileId: entry.upload?.fileId ?? fileId ?? '', payer: payerOf(transactionId), length: slice[1] };
    endSubmission(entry, submission);
    // The fee that a node required for this step does not apply to the next step.
    if (entry.retry) entry.retry = { ...entry.retry, feeRaises: 0, minFeeTinybars: undefined };
  } else {
    executed(change, entry);
  }
}

/** Retries or drops a transaction that reached consensus, and so cost a fee, but that did not run in the EVM. */
function onDidNotRun(change: Change, entry: Entry, submission: Verifying, event: EventOf<'did not run'>): void {
  const { queue, nowMs } = change;
  const { accountNonce, precheckError } = event;
  const { status, nodes } = submission;
  const action = actionFor('receipt', status);
  const failure = rejectedWith(status);
  endRejected(change, entry, submission);

  learnNonce(change, accountNonce);
  if (status === 'WRONG_NONCE' && queue.nextNonce === entry.nonce) {
    // The queue's `nextNonce` has proved to be wrong, so use the mirror's nonce even if that is lower.
    queue.nextNonce = accountNonce;
    queue.advancedAtMs = nowMs;
  }

  if (entry.nonce < queue.nextNonce) {
    // The nonce has been used, so the entry is not sent again. It stays until the mirror shows which transaction used
    // it.
    retry(change, entry, { failure, nodes, cost: 'free' });
  } else if (entry.upload && FILE_STATUSES.has(status)) {
    // The call data file is gone or corrupt, for example because two replicas both appended to it. Upload a new one.
    abandonFile(change, entry);
    retry(change, entry, { failure, nodes, cost: 'paid' });
  } else if (action === 'verify, then drop' || precheckError !== undefined) {
    strike(change);
    drop(change, entry, rejectedWith(status, precheckError));
  } else {
    const next = retry(change, entry, { failure, nodes, cost: action === 'verify, then wait' ? 'throttled' : 'paid' });
    if (status === 'INSUFFICIENT_TX_FEE') next.gasUnderpaid = true;
  }
}

/**
 * Ends a send attempt that consensus rejected. Later nonces that were already sent will fail too and each costs a fee,
 * so stop sending transactions before the previous nonce has a receipt.
 */
function endRejected({ queue }: Change, entry: Entry, submission: Submission): void {
  endSubmission(entry, submission);
  queue.maxFollowers = 0;
  if (!submission.follower && entry.nonce >= queue.nextNonce) queue.rejectedNonce = entry.nonce;
}
