import { emptyQueue } from '../../../src/transactions/pool/queue.js';
import { transition } from '../../../src/transactions/pool/transition.js';

export const NOW = 1_800_000_000_000;
export const OWNER = 'this replica';
export const [A, B, C] = ['0.0.3', '0.0.4', '0.0.5'];

export const idOf = (nonce) => `0.0.1001-${NOW / 1000 - 5}-00000000${nonce}`;
/** The bytes that the jitter is taken from are zero, so backoffs have their full length. */
export const hashOf = (nonce) => `0x${String(nonce).padStart(64, '0')}`;

export function terms(nonce = 0) {
  return {
    transactionId: idOf(nonce),
    operation: 'EthereumTransaction',
    maxFeeTinybars: 900n,
    allowanceTinybars: 0n,
    holdId: idOf(nonce),
    holdTinybars: 5000n,
    laterTinybars: 0n,
    feeRaised: false,
  };
}

/** A submission in this phase. It is on its way to node A, or has been accepted by A. A resend goes to B. */
function submission(phase, members = {}, nonce = 0) {
  const delivery = { nodes: [A], sentAtMs: NOW, accepted: true, overtaken: false, noFurtherNode: false };
  const ofPhase = { sent: delivery, verifying: delivery, resending: { ...delivery, node: B } }[phase];
  return { phase, ...terms(nonce), follower: false, ...(ofPhase ?? { node: A, preparedAtMs: NOW }), ...members };
}

/** A transaction whose hash has been returned. Pass `WAITING` for a transaction whose caller still waits. */
export function entry(nonce, members = {}) {
  return {
    hash: hashOf(nonce),
    nonce,
    bytes: 110,
    offerWeibars: 100n,
    senderCostTinybars: 10n,
    sponsoredTinybars: 0n,
    feeTinybars: 900n,
    planIds: [],
    basic: false,
    admittedAtMs: NOW,
    answerAtMs: NOW,
    revision: 0,
    ...members,
  };
}

export const WAITING = { answerAtMs: NOW + 8000 };

export const submitted = (nonce, phase, members, entryMembers) =>
  entry(nonce, { submission: submission(phase, members, nonce), ...entryMembers });

export function retryOf(members = {}) {
  const failure = { code: -32003, message: 'earlier failure' };
  return { atMs: NOW, failure, nodes: [], freeAttempts: 0, paidAttempts: 0, feeRaises: 0, ...members };
}

export const queueOf = (entries, members = {}) => ({
  ...emptyQueue('queue'),
  owner: OWNER,
  advancedAtMs: NOW,
  entries,
  ...members,
});

/** Applies the event, and describes what became of the queue's first entry. */
export function outcomeOf(queue, event, nowMs = NOW) {
  const [first] = queue.entries;
  const { ended, released } = transition(queue, event, { replicaId: OWNER, nowMs });
  const outcome = ended.find(({ entry }) => entry === first)?.outcome;
  return {
    state: outcome === undefined ? (first.submission?.phase ?? 'queued') : outcome === 'executed' ? outcome : 'dropped',
    reason: outcome?.message,
    superseded: outcome?.superseded,
    nodes: first.submission?.nodes,
    retryInMs: first.retry && first.retry.atMs - nowMs,
    minFeeTinybars: first.retry?.minFeeTinybars,
    hasFile: first.upload !== undefined,
    released: released.length > 0,
    strikes: queue.strikes,
    nextNonce: queue.nextNonce,
  };
}
