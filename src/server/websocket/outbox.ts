import type { WebSocket } from 'ws';

/** Above the largest answer. */
const MAX_UNSENT_BYTES = 32 * 2 ** 20;
const BACKED_UP_BYTES = 2 ** 20;
/** What a waiting message takes on the heap, which for a small one is far more than its bytes. */
const OVERHEAD_BYTES = 512;

interface Listeners {
  grew(bytes: number): void;
  wrote(): void;
  overflowed(): void;
}

/** Writes to one socket, and counts what its client has not yet taken. */
export class Outbox {
  #writes = 0;
  #heldBytes = 0;

  constructor(
    private readonly socket: WebSocket,
    private readonly listeners: Listeners,
  ) {}

  get unsentBytes(): number {
    return this.#writingBytes + this.#heldBytes;
  }

  /** Whether the client should read some answers before it is given more. */
  get backedUp(): boolean {
    return this.#writingBytes > BACKED_UP_BYTES;
  }

  send(message: Buffer): void {
    this.#write(message, () => this.socket.send(message, { binary: false }, this.#wrote));
  }

  pong(data: Buffer): void {
    this.#write(data, () => this.socket.pong(data, false, this.#wrote));
  }

  /** Puts a message that may not be sent yet on `held`. It counts as unsent until `release`. */
  hold(message: Buffer, held: Buffer[]): void {
    held.push(message);
    this.#heldBytes += message.length + OVERHEAD_BYTES;
    this.#grew(message);
  }

  release(held: Buffer[]): void {
    for (const { length } of held) this.#heldBytes -= length + OVERHEAD_BYTES;
  }

  get #writingBytes(): number {
    return this.socket.bufferedAmount + this.#writes * OVERHEAD_BYTES;
  }

  #write(data: Buffer, write: () => void): void {
    if (this.socket.readyState !== this.socket.OPEN) return;
    this.#writes++;
    write();
    this.#grew(data);
  }

  #grew({ length }: Buffer): void {
    if (this.unsentBytes > MAX_UNSENT_BYTES) this.listeners.overflowed();
    else this.listeners.grew(length + OVERHEAD_BYTES);
  }

  readonly #wrote = (): void => {
    this.#writes--;
    this.listeners.wrote();
  };
}
