import { ErrorCode } from '../../rpc/errors.js';
import { checkQueue, nonceTooHigh, nonceTooLow, type Admission } from '../precheck/check-queue.js';
import type { Change, Effects, EntryEvent, Event } from './events.js';
import { failureOf } from './failure.js';
import { merge } from './merge.js';
import { gapDeadline, isStalled, nextInSeries } from './next-actions.js';
import {
  abandonFile,
  drop,
  executed,
  expire,
  isCallerWaiting,
  learnNonce,
  MAX_AGE_MS,
  replace,
  strike,
} from './outcomes.js';
import { allEntries, assumeSent, mayBeSent, type Queue } from './queue.js';
import { onSubmissionEvent } from './submission-transition.js';

/**
 * The state machine of a sender's transactions. It applies one event to the queue in place, so the queue must be the
 * caller's own copy, and it uses no store, clock or socket. An event that is repeated, or that comes too late, has no
 * effect. `nextActions` then derives from the new state what has to be done.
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
  } else if (event.type === 'taken over') {
    if (event.from) merge(change, event.from);
    if (queue.owner !== replicaId) assumeSent(queue);
    queue.owner = replicaId;
  } else if (queue.owner === replicaId) {
    // All other events report on the work of sending, which only the replica that owns the queue may do.
    if (event.type === 'tick') dropOverdue(change, event.mirror);
    else if ('hash' in event) onEntryEvent(change, event);
    else onSubmissionEvent(change, event);
  }
  if (allEntries(queue).length === 0) {
    delete queue.owner;
    delete queue.maxFollowers;
  }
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
  const sameNonce = queue.entries.find(({ nonce }) => nonce === entry.nonce);
  if (sameNonce) replace(change, sameNonce, entry);
  queue.entries = [...queue.entries, entry].sort((a, b) => a.nonce - b.nonce);
  change.admitted = entry;
}

/** Drops unsent transactions that have waited too long for a missing nonce, or that are older than `MAX_AGE_MS`. */
function dropOverdue(change: Change, mirror?: { nonce: number; asOfMs?: number }): void {
  const { queue, nowMs } = change;
  learnNonce(change, mirror?.nonce ?? 0);
  const { nextNonce, dropped } = queue;
  const stalled = isStalled(queue);
  for (const entry of allEntries(queue).filter((each) => !mayBeSent(each))) {
    // Once the caller has the hash, the timeout alone is not enough to drop the transaction. The mirror must also show
    // that the missing nonce was not used through another relay.
    const knownToMs = isCallerWaiting(entry, nowMs) ? nowMs : (mirror?.asOfMs ?? 0);
    if (stalled && entry.nonce > nextNonce && !entry.upload && knownToMs >= gapDeadline(queue, entry)) {
      const message = dropped
        ? `nonce too high: the transaction with nonce ${nextNonce} failed before it (${dropped})`
        : nonceTooHigh(nextNonce, entry.nonce).message;
      drop(change, entry, { code: ErrorCode.refused, message });
    } else if (nowMs >= entry.admittedAtMs + MAX_AGE_MS) {
      expire(change, entry, entry.retry?.failure);
    }
  }
}

function onEntryEvent(change: Change, event: EntryEvent): void {
  const { queue, nowMs } = change;
  const entry =
    event.deletes === undefined
      ? queue.entries.find(({ hash }) => hash === event.hash)
      : queue.deletions.find(({ upload }) => upload?.fileId === event.deletes);
  if (!entry || entry.submission) return;
  entry.revision++;

  if (event.type === 'prepared') {
    // An earlier nonce may have failed while this entry was being prepared, so check again that it is the entry's turn.
    const turn = event.deletes ? { entry, node: undefined } : nextInSeries(queue, nowMs);
    if (turn?.entry !== entry) return;
    const follower = turn.node !== undefined;
    entry.submission = {
      phase: 'prepared',
      ...event.terms,
      follower,
      node: turn.node ?? event.node,
      preparedAtMs: nowMs,
    };
  } else if (event.type === 'refused') {
    drop(change, entry, event.failure);
  } else if (event.type === 'file lost') {
    abandonFile(change, entry);
  } else if (event.by === 'this transaction') {
    executed(change, entry);
  } else {
    // Count a strike (a rejection that can pause the sender) only if the sender signed another transaction with this
    // nonce, and the payer was therefore charged for a WRONG_NONCE rejection.
    const lastFailure = entry.retry?.failure;
    const isAtFault = event.by === 'another transaction' && lastFailure?.hederaStatus === 'WRONG_NONCE';
    if (isAtFault) strike(change);
    const failure = isAtFault ? lastFailure : failureOf(nonceTooLow(queue.nextNonce, entry.nonce));
    drop(change, entry, { ...failure, superseded: true });
  }
}
