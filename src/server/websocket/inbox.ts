import type { Duplex } from 'node:stream';
import type { WebSocket } from 'ws';
import type { Claim } from '../memory-budget.js';

/** The size of the shortest header that a client's frame can have. */
const FRAME_HEADER_BYTES = 6;

interface Parts {
  socket: WebSocket;
  /** The TCP connection beneath `socket`. */
  stream: Duplex;
  /** The connection's memory reservation. The inbox releases it when the socket closes. */
  claim: Claim;
  maxMessageBytes: number;
  /** Called when the memory budget has no room for the bytes that have arrived. */
  onOverflow: () => void;
}

/**
 * Keeps the messages that one WebSocket has received until they are processed, and counts them against a memory budget.
 *
 * A message counts from its first byte. The ws library buffers a message until it is complete, so a client could
 * otherwise fill the relay's memory by sending most of a large message on each of many sockets.
 */
export class Inbox {
  /** A queue is needed because, after the socket is paused, ws still emits the messages that it has already read. */
  readonly #queue: Buffer[] = [];
  #queuedBytes = 0;
  /** An estimate of the bytes that ws has read but not yet emitted. ws does not report this number. */
  #partialBytes = 0;
  #reservedBytes = 0;

  constructor(private readonly parts: Parts) {
    const { socket, stream, claim } = parts;
    let lastChunkBytes = 0;
    stream.on('data', (chunk: Buffer) => {
      lastChunkBytes = chunk.length;
      this.#partialBytes += chunk.length;
      this.#reserve();
    });
    const emitted = ({ length }: Buffer): void => {
      this.#partialBytes = Math.max(0, this.#partialBytes - length - FRAME_HEADER_BYTES);
    };
    socket.on('ping', emitted).on('pong', emitted);
    socket.on('message', (message: Buffer) => {
      emitted(message);
      // A long or fragmented message has more header bytes than `emitted` subtracts. Keep that error from adding up:
      // the bytes that follow a complete message arrived with its last chunk.
      this.#partialBytes = Math.min(this.#partialBytes, lastChunkBytes);
    });
    socket.on('close', () => claim.release());
  }

  add(message: Buffer): void {
    this.#queue.push(message);
    this.#queuedBytes += message.length;
  }

  /** Removes and returns the oldest message. */
  take(): Buffer | undefined {
    const message = this.#queue.shift();
    this.#queuedBytes -= message?.length ?? 0;
    this.#reserve();
    return message;
  }

  clear(): void {
    this.#queue.length = 0;
    this.#queuedBytes = 0;
  }

  /** Brings the memory reservation into line with the bytes that the inbox has now. */
  #reserve(): void {
    const { claim, maxMessageBytes, onOverflow } = this.parts;
    // ws never keeps more than one message's worth. It discards what arrives after a protocol error or a close frame.
    const bytes = this.#queuedBytes + Math.min(this.#partialBytes, maxMessageBytes);
    if (claim.take(bytes - this.#reservedBytes)) onOverflow();
    else this.#reservedBytes = bytes;
  }
}

/**
 * Discards whatever else arrives on a WebSocket whose close frame has been sent. Otherwise ws would go on buffering the
 * client's data while it waits for the client's own close frame.
 */
export function discardInput(stream: Duplex): void {
  stream.removeAllListeners('data').resume().end();
}
