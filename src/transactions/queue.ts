import type { TransactionId } from '../hedera/transaction-id.js';
import { parseBigints, stringifyBigints } from '../rpc/bigint-json.js';
import type { Ending } from './ending.js';
import type { Step } from './route.js';

/** A Hedera transaction that may have left. It is stored before it does. */
export interface Flight {
  transactionId: TransactionId;
  /** The nodes that may have taken it. */
  nodes: string[];
  maxFeeTinybars: bigint;
  /** The part of the hold that is for this transaction's fee. */
  feeHeldTinybars: bigint;
}

export interface Entry {
  hash: string;
  nonce: number;
  bytes: number;
  offerWeibars: bigint;
  senderCostTinybars: bigint;
  payer: string;
  allowanceTinybars: bigint;
  holdId: string;
  heldTinybars: bigint;
  admittedAtMs: number;
  /** When its sender is given the hash, if it has not ended by then. */
  answerAtMs: number;
  /** What is left to do. */
  steps: Step[];
  /** Set before the first step leaves. From then on only the outcome ends the entry. */
  started?: boolean;
  /** The first of `steps`. */
  flight?: Flight;
  fileId?: string;
  /** Known, while the file is still to be deleted. */
  ending?: Ending;
  /** Ids on the hold that no node took. */
  refusedIds?: TransactionId[];
}

/** All that the pool knows of one sender. It changes only as a whole, by compare-and-set. */
export interface Queue {
  /** In nonce order. */
  entries: Entry[];
  /** The nonce that consensus expects, or less: the most that the mirror or our own receipts have shown. */
  nextNonce: number;
  /** When `nextNonce` last moved. */
  advancedAtMs: number;
  /** What has run, but may not be in the mirror's balance yet. */
  unmirrored: { nonce: number; senderCostTinybars: bigint }[];
  /** Failures in a row that cost the payer and used no nonce. */
  strikes: number;
  pausedUntilMs: number;
  /** The worker that may change started entries. One that finds another's name here stops. */
  driver?: string;
}

export function emptyQueue(): Queue {
  return { entries: [], nextNonce: 0, advancedAtMs: 0, unmirrored: [], strikes: 0, pausedUntilMs: 0 };
}

/** The nonce after those that can be sent without waiting for a missing one. */
export function nonceAfterReady({ entries, nextNonce }: Queue): number {
  return entries.reduce((next, { nonce }) => (nonce === next ? next + 1 : next), nextNonce);
}

export function serializeQueue(queue: Queue): string {
  return stringifyBigints(queue);
}

export function parseQueue(text: string): Queue {
  return parseBigints(text, (name) => name.endsWith('bars')) as Queue;
}
