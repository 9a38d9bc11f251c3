/**
 * The most event loop turns by which `linger` can delay a batch. Without a limit, a constant stream of new requests
 * would delay the batch forever.
 */
const MAX_EXTRA_TURNS = 64;

/**
 * Batches work by event loop turn. Callers wait in `pass` until the event loop has read all of its sockets, and then
 * all resume together. Running the same code for many requests in a row keeps that code in the CPU cache, which saves
 * up to a quarter of the cost of each request.
 */
export class Turnstile {
  #opened?: Promise<void>;
  #open?: () => void;
  #openScheduled = false;
  #extraTurnRequested = false;

  /** Resolves at the end of the current event loop turn, unless `linger` delays it or `open` resolves it sooner. */
  pass(): Promise<void> {
    this.#scheduleOpen(0);
    return (this.#opened ??= new Promise((resolve) => (this.#open = resolve)));
  }

  /** Delays the waiting callers by one more event loop turn. Call this when more work is about to arrive. */
  linger(): void {
    this.#extraTurnRequested = true;
    this.#scheduleOpen(0);
  }

  /** Resumes the waiting callers now, instead of at the end of the turn. */
  open(): void {
    this.#open?.();
    this.#open = this.#opened = undefined;
  }

  #scheduleOpen(extraTurns: number): void {
    if (this.#openScheduled) return;
    this.#openScheduled = true;
    setImmediate(() => {
      const waitAnotherTurn = this.#extraTurnRequested && extraTurns < MAX_EXTRA_TURNS;
      this.#openScheduled = this.#extraTurnRequested = false;
      if (waitAnotherTurn) this.#scheduleOpen(extraTurns + 1);
      else this.open();
    });
  }
}
