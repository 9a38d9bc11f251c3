// This folder implements the mirror node's gRPC API: subscriptions to a topic's messages (this file), and the list of
// consensus nodes (`address-book.ts`). The devnet serves that API from the gRPC server of each consensus node, so that
// an SDK client needs only one address.

import { once } from 'node:events';
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ServerWritableStream } from '@grpc/grpc-js';
import { com, proto } from '@hiero-ledger/proto';
import { entityId, max, NANOS_PER_MS } from '../../../engine/formats/encoding.js';
import { fromLong, fromTimestamp, numOf, toLong, toTimestamp } from '../../../engine/formats/protobuf.js';
import { END_OF_TIME } from '../../../engine/state/history.js';
import { whenLoaded } from '../../../engine/state/state-source.js';
import { topicKey, type TopicMessage } from '../../../engine/state/topic.js';
import { RUNNING_HASH_VERSION } from '../../../engine/topics/running-hash.js';
import { GRPC_STATUS } from '../../grpc-status.js';
import type { Ledger } from '../../ledger/ledger.js';
import { TopicReader } from './topic-reader.js';

export const SUBSCRIBE_METHOD = '/com.hedera.mirror.api.proto.ConsensusService/subscribeTopic';

const MAX_SUBSCRIPTIONS = 1000;
const POLL_MS = 25;
/**
 * How long a subscription holds back a new message. On Hedera, the sender has its receipt before the mirror node
 * delivers the message. Programs rely on that order, for example by closing their client when the message arrives.
 */
const DELIVERY_DELAY_MS = 250;
/** A subscription that arrives this soon after its connection opened counts as having started with the connection. */
const HANDSHAKE_MS = 1000;

const { ConsensusTopicQuery, ConsensusTopicResponse } = com.hedera.mirror.api.proto;

type Call = ServerWritableStream<Buffer, Uint8Array>;

interface Filter {
  topic: number;
  /** The earliest consensus time to include. If undefined, only the messages from now on are included. */
  start?: bigint;
  /** The first consensus time that is no longer included. */
  end?: bigint;
  /** The number of messages after which the subscription ends, or 0 for no limit. */
  limit: bigint;
}

/** Ends a subscription with a gRPC status. */
class SubscriptionError extends Error {
  constructor(
    readonly code: GRPC_STATUS,
    message: string,
  ) {
    super(message);
  }
}

/** The open topic subscriptions of one gRPC server. */
export class TopicSubscriptions {
  #open = 0;
  /**
   * For each new connection, by client address: the end time of the chain's newest block when the connection opened.
   */
  readonly #newConnections = new Map<string, bigint>();

  constructor(private readonly ledger: Ledger) {}

  /**
   * Notes when a connection was opened, so that a subscription over it can count as having started then.
   *
   * Programs often subscribe, and send a message straight away. That works on Hedera, where consensus takes seconds.
   * Here the message can be in a block before the subscription's new connection has finished its handshake.
   */
  onConnection({ remoteAddress, remotePort }: Socket): void {
    const peer = `${remoteAddress ?? ''}:${remotePort ?? ''}`;
    this.#newConnections.set(peer, this.ledger.blocks.head.to);
    setTimeout(() => this.#newConnections.delete(peer), HANDSHAKE_MS).unref();
  }

  /** Serves one call until it ends or the client cancels it. Never rejects: a failure is sent to the client. */
  async serve(call: Call): Promise<void> {
    const cancellation = new AbortController();
    call.once('cancelled', () => cancellation.abort());
    try {
      if (++this.#open > MAX_SUBSCRIPTIONS) {
        const reason = `The devnet serves at most ${MAX_SUBSCRIPTIONS} topic subscriptions at once`;
        throw new SubscriptionError(GRPC_STATUS.RESOURCE_EXHAUSTED, reason);
      }
      const filter = parseFilter(call.request);
      await whenLoaded(() => this.#check(filter));
      await this.#stream(call, filter, cancellation.signal);
      call.end();
    } catch (error) {
      if (cancellation.signal.aborted) return;
      const code = error instanceof SubscriptionError ? error.code : GRPC_STATUS.INTERNAL;
      call.emit('error', { code, details: error instanceof Error ? error.message : String(error) });
    } finally {
      this.#open--;
    }
  }

  #check({ topic, start, end }: Filter): void {
    const { state, blocks } = this.ledger;
    const now = blocks.upcoming().to;
    // A client takes its start time from the real clock, which is ahead of the chain's clock after a revert.
    if (start !== undefined && start > max(now, BigInt(Date.now() + 1) * NANOS_PER_MS)) {
      throw invalidArgument('Start time must be before the current time');
    }
    if (end !== undefined && end <= (start ?? now)) throw invalidArgument('End time must be after start time');
    if (state.tables.row(topicKey(topic), END_OF_TIME)) return;
    if (state.account(topic)) throw invalidArgument('Not a valid topic');
    throw new SubscriptionError(GRPC_STATUS.NOT_FOUND, `Topic ${entityId(topic)} does not exist`);
  }

  async #stream(call: Call, { topic, start, end, limit }: Filter, signal: AbortSignal): Promise<void> {
    const reader = new TopicReader(this.ledger, topic);
    const subscribedAt = this.#newConnections.get(call.getPeer()) ?? END_OF_TIME;
    if (start === undefined) await whenLoaded(() => reader.skipTo(subscribedAt));
    let isCaughtUp = start === undefined;
    for (let sent = 0n; limit === 0n || sent < limit;) {
      const { message, time } = await whenLoaded(() => {
        const next = reader.next();
        // If there is no message yet, the next one cannot be older than the block that is open or about to open.
        return { message: next, time: next?.timestamp ?? this.ledger.blocks.upcoming().from };
      });
      if (end !== undefined && time >= end) return;
      if (!message) {
        isCaughtUp = true;
        await sleep(POLL_MS, undefined, { signal });
      } else if (time >= (start ?? 0n)) {
        // Wait only before the first message of a burst. The others follow at once, so that a burst is not slowed down.
        if (isCaughtUp) await sleep(DELIVERY_DELAY_MS, undefined, { signal });
        isCaughtUp = false;
        sent++;
        // Backpressure: read no more messages until a slow client has taken the ones that were written.
        if (!call.write(encodeMessage(message))) await once(call, 'drain', { signal });
      }
    }
  }
}

function parseFilter(request: Buffer): Filter {
  let query;
  try {
    query = ConsensusTopicQuery.decode(request);
  } catch {
    throw invalidArgument('The request is not a ConsensusTopicQuery');
  }
  const { topicID, consensusStartTime, consensusEndTime } = query;
  if (!topicID) throw invalidArgument('The request must have a topic id');
  const start = consensusStartTime ? fromTimestamp(consensusStartTime) : undefined;
  if (start !== undefined && start < 0n) throw invalidArgument('Start time must not be negative');
  return {
    topic: numOf(topicID, topicID.topicNum),
    start,
    end: consensusEndTime ? fromTimestamp(consensusEndTime) : undefined,
    limit: fromLong(query.limit),
  };
}

function invalidArgument(message: string): SubscriptionError {
  return new SubscriptionError(GRPC_STATUS.INVALID_ARGUMENT, message);
}

function encodeMessage({ timestamp, contents, runningHash, sequence, chunk }: TopicMessage): Uint8Array {
  return ConsensusTopicResponse.encode({
    consensusTimestamp: toTimestamp(timestamp),
    message: contents,
    runningHash,
    runningHashVersion: toLong(RUNNING_HASH_VERSION),
    sequenceNumber: toLong(sequence),
    chunkInfo: chunk && {
      initialTransactionID: proto.TransactionID.decode(chunk.initialTransactionId),
      number: chunk.number,
      total: chunk.total,
    },
  }).finish();
}
