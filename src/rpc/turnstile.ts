/** Beyond either, what waits goes on, so that a flood is refused by what comes next and does not pile up here. */
const MAX_EXTRA_TURNS = 64;
const MAX_WAITING = 1024;

/**
 * Holds work until the event loop has read all of its sockets, and then lets all of it go on. The same steps for many
 * requests in a row find their code in the processor's cache, which saves up to a quarter of their cost.
 */
export class Turnstile {
  #opened?: Promise<void>;
  #waiting = 0;
  #lingering = false;

  pass(): Promise<void> {
    this.#waiting++;
    return (this.#opened ??= new Promise((open) => setImmediate(() => this.#endTurn(open, 0))));
  }

  /** More is about to arrive: gives the event loop another turn before the work goes on. */
  linger(): void {
    this.#lingering = true;
  }

  #endTurn(open: () => void, extraTurns: number): void {
    const lingers = this.#lingering && extraTurns < MAX_EXTRA_TURNS && this.#waiting < MAX_WAITING;
    this.#lingering = false;
    if (lingers) {
      setImmediate(() => this.#endTurn(open, extraTurns + 1));
      return;
    }
    this.#opened = undefined;
    this.#waiting = 0;
    open();
  }
}
