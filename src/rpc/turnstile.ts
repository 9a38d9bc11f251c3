/** After so many, what waits goes on however many more arrive. */
const MAX_EXTRA_TURNS = 64;

/**
 * Holds work until the event loop has read all of its sockets, and then lets all of it go on. The same steps for many
 * requests in a row find their code in the processor's cache, which saves up to a quarter of their cost.
 */
export class Turnstile {
  #opened?: Promise<void>;
  #open?: () => void;
  #watching = false;
  #lingering = false;

  pass(): Promise<void> {
    this.#watchTurn(0);
    return (this.#opened ??= new Promise((resolve) => (this.#open = resolve)));
  }

  /** More is about to arrive: gives the event loop another turn before the work goes on. */
  linger(): void {
    this.#lingering = true;
    this.#watchTurn(0);
  }

  /** Lets what waits go on without waiting for the end of the turn. */
  open(): void {
    this.#open?.();
    this.#open = this.#opened = undefined;
  }

  #watchTurn(extraTurns: number): void {
    if (this.#watching) return;
    this.#watching = true;
    setImmediate(() => {
      const lingers = this.#lingering && extraTurns < MAX_EXTRA_TURNS;
      this.#watching = this.#lingering = false;
      if (lingers) this.#watchTurn(extraTurns + 1);
      else this.open();
    });
  }
}
