// Converts between a queue in memory and its stored JSON (format version 1). Replicas of different releases share these
// queues during a rolling upgrade, so a stored member may be added but never renamed or given another meaning.
import type { Entry, Queue, Retry, Upload } from '../pool/queue.js';
import { isDelivered, isOutgoing, type Submission, type SubmissionTerms } from '../pool/submission.js';

/** Amounts are stored as decimal strings, because JSON numbers lose precision above 2^53. */
type WithStringAmounts<T> = {
  [Name in keyof T]: T[Name] extends bigint
    ? string
    : T[Name] extends bigint | undefined
      ? string | undefined
      : T[Name];
};

/** The stored format has no `phase`. The phase follows from `nodes`, `nextNode`, `waiting` and `status`. */
interface StoredSubmission extends WithStringAmounts<Omit<SubmissionTerms, 'follower' | 'feeRaised'>> {
  nodes: string[];
  nextNode?: string;
  sentAtMs: number;
  /** True in the phase `awaiting budget`, and false in the phase `held`. */
  waiting?: boolean;
  status?: string;
  leftTinybars?: string;
  // An earlier release tests some of these flags for presence, so a false flag must be left out.
  follower?: true;
  feeRaised?: true;
  accepted?: true;
  overtaken?: true;
  noFurtherNode?: true;
}

type StoredUpload = Omit<Upload, 'hold'> & { hold?: { id: string; usedTinybars: string } };

type StoredRetry = WithStringAmounts<Omit<Retry, 'freeAttempts' | 'paidAttempts'>> & { free: number; paid: number };

interface StoredEntry extends WithStringAmounts<Omit<Entry, 'submission' | 'upload' | 'retry'>> {
  submission?: StoredSubmission;
  upload?: StoredUpload;
  retry?: StoredRetry;
}

interface StoredQueue extends Omit<Queue, 'entries' | 'deletions' | 'unmirrored'> {
  entries: StoredEntry[];
  deletions: StoredEntry[];
  unmirrored: { nonce: number; senderCostTinybars: string }[];
}

const flag = (value: boolean | undefined): true | undefined => (value ? true : undefined);
const optionalAmount = (text: string | undefined): bigint | undefined =>
  text === undefined ? undefined : BigInt(text);

function encodeSubmission(submission: Submission): StoredSubmission {
  const delivery = isDelivered(submission) ? submission : undefined;
  const { phase } = submission;
  return {
    transactionId: submission.transactionId,
    operation: submission.operation,
    slice: submission.slice,
    maxFeeTinybars: String(submission.maxFeeTinybars),
    allowanceTinybars: String(submission.allowanceTinybars),
    holdId: submission.holdId,
    holdTinybars: String(submission.holdTinybars),
    laterTinybars: String(submission.laterTinybars),
    nodes: delivery?.nodes ?? [],
    nextNode: isOutgoing(submission) ? submission.node : undefined,
    sentAtMs: isDelivered(submission) ? submission.sentAtMs : submission.preparedAtMs,
    waiting: phase === 'awaiting budget' || phase === 'held' ? phase === 'awaiting budget' : undefined,
    status: phase === 'verifying' ? submission.status : undefined,
    leftTinybars: delivery?.leftTinybars?.toString(),
    follower: flag(submission.follower),
    feeRaised: flag(submission.feeRaised),
    accepted: flag(delivery?.accepted),
    overtaken: flag(delivery?.overtaken),
    noFurtherNode: flag(delivery?.noFurtherNode),
  };
}

function decodeSubmission(stored: StoredSubmission): Submission {
  const { nodes, nextNode, sentAtMs, waiting, status } = stored;
  const terms: SubmissionTerms = {
    transactionId: stored.transactionId,
    operation: stored.operation,
    slice: stored.slice,
    maxFeeTinybars: BigInt(stored.maxFeeTinybars),
    allowanceTinybars: BigInt(stored.allowanceTinybars),
    holdId: stored.holdId,
    holdTinybars: BigInt(stored.holdTinybars),
    laterTinybars: BigInt(stored.laterTinybars),
    follower: stored.follower ?? false,
    feeRaised: stored.feeRaised ?? false,
  };
  if (nextNode !== undefined && nodes.length === 0) {
    const phase = waiting === undefined ? 'prepared' : waiting ? 'awaiting budget' : 'held';
    return { phase, ...terms, node: nextNode, preparedAtMs: sentAtMs };
  }

  const delivery = {
    nodes,
    sentAtMs,
    accepted: stored.accepted ?? false,
    leftTinybars: optionalAmount(stored.leftTinybars),
    overtaken: stored.overtaken ?? false,
    noFurtherNode: stored.noFurtherNode ?? false,
  };
  if (status !== undefined) return { phase: 'verifying', ...terms, ...delivery, status };
  if (nextNode !== undefined) return { phase: 'resending', ...terms, ...delivery, node: nextNode };
  return { phase: 'sent', ...terms, ...delivery };
}

function encodeRetry(retry: Retry): StoredRetry {
  return {
    atMs: retry.atMs,
    failure: retry.failure,
    nodes: retry.nodes,
    free: retry.freeAttempts,
    paid: retry.paidAttempts,
    throttled: retry.throttled,
    feeRaises: retry.feeRaises,
    minFeeTinybars: retry.minFeeTinybars?.toString(),
    gasUnderpaid: retry.gasUnderpaid,
    refusals: retry.refusals,
  };
}

function decodeRetry({ free, paid, minFeeTinybars, ...unchanged }: StoredRetry): Retry {
  return { ...unchanged, freeAttempts: free, paidAttempts: paid, minFeeTinybars: optionalAmount(minFeeTinybars) };
}

function encodeUpload({ fileId, payer, length, hold }: Upload): StoredUpload {
  return { fileId, payer, length, hold: hold && { id: hold.id, usedTinybars: String(hold.usedTinybars) } };
}

function decodeUpload({ fileId, payer, length, hold }: StoredUpload): Upload {
  return { fileId, payer, length, hold: hold && { id: hold.id, usedTinybars: BigInt(hold.usedTinybars) } };
}

function encodeEntry(entry: Entry): StoredEntry {
  return {
    hash: entry.hash,
    nonce: entry.nonce,
    bytes: entry.bytes,
    offerWeibars: String(entry.offerWeibars),
    senderCostTinybars: String(entry.senderCostTinybars),
    sponsoredTinybars: String(entry.sponsoredTinybars),
    feeTinybars: String(entry.feeTinybars),
    planIds: entry.planIds,
    keyId: entry.keyId,
    basic: entry.basic,
    admittedAtMs: entry.admittedAtMs,
    answerAtMs: entry.answerAtMs,
    awaitsHold: entry.awaitsHold,
    revision: entry.revision,
    submission: entry.submission && encodeSubmission(entry.submission),
    upload: entry.upload && encodeUpload(entry.upload),
    retry: entry.retry && encodeRetry(entry.retry),
  };
}

function decodeEntry(stored: StoredEntry): Entry {
  return {
    ...stored,
    offerWeibars: BigInt(stored.offerWeibars),
    senderCostTinybars: BigInt(stored.senderCostTinybars),
    sponsoredTinybars: BigInt(stored.sponsoredTinybars),
    feeTinybars: BigInt(stored.feeTinybars),
    submission: stored.submission && decodeSubmission(stored.submission),
    upload: stored.upload && decodeUpload(stored.upload),
    retry: stored.retry && decodeRetry(stored.retry),
  };
}

/** Equal queues give equal text, so the pool can compare texts to skip a write that would change nothing. */
export function encodeQueue(queue: Queue): string {
  const stored: StoredQueue = {
    id: queue.id,
    owner: queue.owner,
    entries: queue.entries.map(encodeEntry),
    deletions: queue.deletions.map(encodeEntry),
    nextNonce: queue.nextNonce,
    advancedAtMs: queue.advancedAtMs,
    dropped: queue.dropped,
    maxFollowers: queue.maxFollowers,
    rejectedNonce: queue.rejectedNonce,
    unmirrored: queue.unmirrored.map(({ nonce, senderCostTinybars: cost }) => ({
      nonce,
      senderCostTinybars: String(cost),
    })),
    strikes: queue.strikes,
    pausedUntilMs: queue.pausedUntilMs,
  };
  return JSON.stringify(stored);
}

export function decodeQueue(text: string): Queue {
  const stored = JSON.parse(text) as StoredQueue;
  return {
    ...stored,
    entries: stored.entries.map(decodeEntry),
    deletions: stored.deletions.map(decodeEntry),
    unmirrored: stored.unmirrored.map(({ nonce, senderCostTinybars: cost }) => ({
      nonce,
      senderCostTinybars: BigInt(cost),
    })),
  };
}
