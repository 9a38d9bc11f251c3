/** `linger` can postpone waiting work by at most this many iterations, so that the work cannot be starved. */
const MAX_EXTRA_TURNS = 64;

/** Holds work back until the current event loop iteration has read all of its sockets, and then releases it together. */
export class Turnstile {
  #opened?: Promise<void>;
  #open?: () => void;
  #openScheduled = false;
  #extraTurnRequested = false;

  /** Resolves at the end of the current event loop iteration. `linger` postpones that, and `open` brings it forward. */
  pass(): Promise<void> {
    this.#scheduleOpen(0);
    return (this.#opened ??= new Promise((resolve) => (this.#open = resolve)));
  }

  /** Postpones the waiting work by one more event loop iteration, which keeps the current iteration short. */
  linger(): void {
    this.#extraTurnRequested = true;
    this.#scheduleOpen(0);
  }

  /** Releases the waiting work now, without waiting for the end of the event loop iteration. */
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
