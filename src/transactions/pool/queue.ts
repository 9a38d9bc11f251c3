import { feeBound } from '../../budget/fee-bounds.js';
import type { Operation } from '../../hedera/consensus.js';
import type { TransactionId } from '../../hedera/transaction-id.js';
import type { Failure } from './failure.js';

/** One Hedera transaction, under one id. It is stored before it is held, and held before its bytes leave. */
export interface Submission {
  transactionId: TransactionId;
  operation: Operation;
  /** For an upload: which characters of the call data's hex. */
  slice?: [number, number];
  maxFeeTinybars: bigint;
  allowanceTinybars: bigint;
  holdId: string;
  /** The hold for a copy on one node, and the part of it that is for the later steps of an upload. */
  holdTinybars: bigint;
  laterTinybars: bigint;
  /** The nodes that took it, or may have. Each can charge for its copy. */
  nodes: string[];
  /** The node that it is about to be handed to. */
  nextNode?: string;
  sentAtMs: number;
  /** True while it waits for room in the budget, and certainly has not been sent. False once it has got its hold. */
  waiting?: boolean;
  /** The budget has no room for a copy on a further node. */
  noFurtherNode?: boolean;
  /** A node has said OK. */
  accepted?: boolean;
  /** What the smallest of its limits had left when it was held. */
  leftTinybars?: bigint;
  /** It left before the nonce ahead of it had a receipt. */
  follower?: boolean;
  /** A later nonce has had its receipt first, so the node may have lost this one. */
  overtaken?: boolean;
  /** Its receipt, where only the mirror can tell what that means. */
  status?: string;
}

/** The file that carries a transaction's call data, when that does not go inline. */
interface Upload {
  fileId: string;
  payer: string;
  /** How many characters of the call data's hex the file has. */
  length: number;
  /** The hold of all the steps, and what those so far can have used of it. Absent once that hold has ended. */
  hold?: { id: string; usedTinybars: bigint };
}

/** A transaction in the pool: *submitted* while it has a submission, and otherwise *queued*. */
export interface Entry {
  hash: string;
  nonce: number;
  bytes: number;
  offerWeibars: bigint;
  /** At the prices of its admission: the most that it costs its sender, its sponsor, and its payer if it is rejected. */
  senderCostTinybars: bigint;
  sponsoredTinybars: bigint;
  feeTinybars: bigint;
  /** Its plans, and whether they are BASIC ones, whose room in the pool is limited. */
  planIds: string[];
  basic: boolean;
  admittedAtMs: number;
  /** When its caller is given the hash, if it has not ended by then. */
  answerAtMs: number;
  /** Set while it is first in line and not yet held. Its caller gets no hash meanwhile. */
  awaitsHold?: boolean;
  /** Counts its changes, so that the newer of two copies can be told. */
  revision: number;
  submission?: Submission;
  upload?: Upload;
  /** Set once it has been rejected. From then on it leaves only when it is first in line. */
  retry?: Retry;
}

interface Retry {
  atMs: number;
  failure: Failure;
  /** Its failures at no cost, those that the payer paid for, and those for a maximum fee that was too low. */
  free: number;
  paid: number;
  feeRaises: number;
  /** The nodes of the last attempt. */
  nodes: string[];
}

/** All that the pool knows of one sender. It changes only as a whole, by compare-and-set. */
export interface Queue {
  /** Random, so that a queue that was lost and begun again can be told from the old one. */
  id: string;
  /** The replica that works on it. */
  owner?: string;
  /** In nonce order. */
  entries: Entry[];
  /** Entries that have ended, and whose files are still to be deleted. */
  deletions: Entry[];
  /** The nonce that consensus expects: the most that the mirror or our own receipts have shown. */
  nextNonce: number;
  /** Since when that nonce has been awaited, and why the last transaction with it was dropped, if one was. */
  advancedAtMs: number;
  dropped?: string;
  /** After a rejection, how many may follow an undecided nonce. It starts from none, and grows as they run. */
  maxFollowers?: number;
  /** What has run, but may not be in the mirror's balance yet. */
  unmirrored: { nonce: number; senderCostTinybars: bigint }[];
  /** The sender's own failures in a row that cost the payer and used no nonce. */
  strikes: number;
  pausedUntilMs: number;
}

export const MAX_ENTRIES = 128;

export function emptyQueue(id: string): Queue {
  return {
    id,
    entries: [],
    deletions: [],
    nextNonce: 0,
    advancedAtMs: 0,
    unmirrored: [],
    strikes: 0,
    pausedUntilMs: 0,
  };
}

export const allEntries = ({ entries, deletions }: Queue): Entry[] => [...entries, ...deletions];

/** The nonce after those that are *pending*, which is geth's word for those that wait for no missing nonce. */
export function nonceAfterPending({ entries, nextNonce }: Queue): number {
  return entries.reduce((next, { nonce }) => (nonce === next ? next + 1 : next), nextNonce);
}

/** Whether any of it may have reached a node, so that only consensus can end it. */
export const mayBeSent = ({ submission }: Entry): boolean => submission !== undefined && !submission.waiting;

export function nodeCountOf({ nodes, nextNode }: Submission): number {
  return nextNode === undefined || nodes.includes(nextNode) ? nodes.length : nodes.length + 1;
}

export function holdOf(submission: Submission): bigint {
  return submission.holdTinybars + BigInt(nodeCountOf(submission) - 1) * feeBound(submission.maxFeeTinybars);
}

/** For a queue that another worker may have acted on: what that one was about to send counts as sent. */
export function assumeSent(queue: Queue): void {
  for (const entry of allEntries(queue)) {
    const { submission } = entry;
    if (submission?.waiting) delete entry.submission;
    if (submission?.nextNode === undefined) continue;
    submission.nodes = [...new Set([...submission.nodes, submission.nextNode])];
    delete submission.nextNode;
  }
}
