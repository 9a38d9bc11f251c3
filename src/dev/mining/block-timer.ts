import { randomInt } from 'node:crypto';

/** The timer of interval mining. Each delay starts when the previous block has been mined. */
export class BlockTimer {
  #stopped = false;
  #timer: NodeJS.Timeout;

  /** Calls `mine` repeatedly, after a random delay from `minMs` to `maxMs`. `mine` must not reject. */
  constructor(
    readonly delay: { minMs: number; maxMs: number },
    private readonly mine: () => Promise<unknown>,
  ) {
    this.#timer = this.#schedule();
  }

  get stopped(): boolean {
    return this.#stopped;
  }

  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
  }

  #schedule(): NodeJS.Timeout {
    return setTimeout(() => void this.#tick(), randomInt(this.delay.minMs, this.delay.maxMs + 1));
  }

  async #tick(): Promise<void> {
    await this.mine();
    if (!this.#stopped) this.#timer = this.#schedule();
  }
}
