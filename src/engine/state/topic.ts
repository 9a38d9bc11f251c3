import type { TableKey } from './table-key.js';
import type { Price } from './token-tables.js';

/** A fee that the sender of each message to a topic pays to `collector`, in HBAR or in a fungible token. */
export interface TopicFee extends Price {
  collector: number;
}

/** A topic of Hedera's consensus service: an append-only log of messages. Its keys are encoded as protobuf. */
export interface Topic {
  num: number;
  createdAt: bigint;
  memo: string;
  /** The key that can change and delete the topic. A topic without one is immutable. */
  adminKey?: Uint8Array;
  /** The key that must sign each message. Anyone can send messages to a topic without one. */
  submitKey?: Uint8Array;
  /** The key that can change `fees`. */
  feeScheduleKey?: Uint8Array;
  /** A message that is signed by one of these keys pays none of the `fees`. */
  feeExemptKeys: Uint8Array[];
  fees: TopicFee[];
  feesSetAt: bigint;
  /** When the topic was created, or last updated or deleted. A new message does not count as an update. */
  modifiedAt: bigint;
  expirySeconds: bigint;
  autoRenewSeconds: bigint;
  autoRenewAccount?: number;
  /** The sequence number of the newest message, or 0 if there is none. The first message has number 1. */
  sequence: bigint;
  runningHash: Uint8Array;
  deleted: boolean;
}

/** The place of a message in a longer text, which its sender has split into several messages (chunks). */
export interface Chunk {
  /** The position of this chunk, from 1 to `total`. */
  number: number;
  total: number;
  /** The id of the transaction that sent the first chunk, encoded as protobuf. */
  initialTransactionId: Uint8Array;
}

export interface TopicMessage {
  topic: number;
  sequence: bigint;
  timestamp: bigint;
  payer: number;
  contents: Uint8Array;
  /** A hash of this message and of all earlier messages to the topic. */
  runningHash: Uint8Array;
  chunk?: Chunk;
}

export function topicKey(topic: number): TableKey<'topics'> {
  return { table: 'topics', group: 0, id: `${topic}` };
}

export function topicMessageKey(topic: number, sequence: bigint): TableKey<'topicMessages'> {
  return { table: 'topicMessages', group: topic, id: `${sequence}` };
}
