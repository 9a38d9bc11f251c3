import type { WebSocket } from 'ws';

/**
 * The most unsent data allowed for one connection. It exceeds the maximum response size, so any single response fits.
 */
const MAX_UNSENT_BYTES = 32 * 2 ** 20;
const BACKED_UP_BYTES = 2 ** 20;
/** The estimated heap overhead of each queued message. For a small message, this is far more than the payload. */
const OVERHEAD_BYTES = 512;

interface Listeners {
  /** Called when a message is queued, with the memory that it takes. */
  onQueued(bytes: number): void;
  /** Called when a write to the socket has completed. */
  onWritten(): void;
  /** Called instead of `onQueued` when the unsent data exceeds MAX_UNSENT_BYTES. */
  onOverflow(): void;
}

/** Writes messages to one WebSocket, and tracks how many bytes are still waiting to be sent. */
export class Outbox {
  #pendingWrites = 0;
  #heldBytes = 0;

  constructor(
    private readonly socket: WebSocket,
    private readonly listeners: Listeners,
  ) {}

  get unsentBytes(): number {
    return this.#writingBytes + this.#heldBytes;
  }

  /** Whether so much data is unsent that the connection should stop taking requests until the client catches up. */
  get backedUp(): boolean {
    return this.#writingBytes > BACKED_UP_BYTES;
  }

  send(message: Buffer): void {
    this.#write(message, () => this.socket.send(message, { binary: false }, this.#onWritten));
  }

  pong(data: Buffer): void {
    this.#write(data, () => this.socket.pong(data, false, this.#onWritten));
  }

  /**
   * Keeps a message in the `held` array, to be sent later. The message counts towards this connection's unsent bytes
   * until `release` is called with that array.
   */
  hold(message: Buffer, held: Buffer[]): void {
    held.push(message);
    this.#heldBytes += message.length + OVERHEAD_BYTES;
    this.#onQueued(message);
  }

  release(held: Buffer[]): void {
    for (const { length } of held) this.#heldBytes -= length + OVERHEAD_BYTES;
  }

  get #writingBytes(): number {
    return this.socket.bufferedAmount + this.#pendingWrites * OVERHEAD_BYTES;
  }

  #write(data: Buffer, write: () => void): void {
    if (this.socket.readyState !== this.socket.OPEN) return;
    this.#pendingWrites++;
    write();
    this.#onQueued(data);
  }

  #onQueued({ length }: Buffer): void {
    if (this.unsentBytes > MAX_UNSENT_BYTES) this.listeners.onOverflow();
    else this.listeners.onQueued(length + OVERHEAD_BYTES);
  }

  readonly #onWritten = (): void => {
    this.#pendingWrites--;
    this.listeners.onWritten();
  };
}
