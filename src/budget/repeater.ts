/** Runs a step again and again, never twice at once. The step says how many milliseconds to rest. */
export class Repeater {
  #timer?: NodeJS.Timeout;
  #running = false;
  #nudged = false;
  #stopped = false;

  constructor(
    private readonly step: () => Promise<number>,
    /** Gives the rest after a step that threw. */
    private readonly failed: (error: unknown) => number,
  ) {}

  /** Runs the step now, or again as soon as it has ended. */
  nudge(): void {
    if (!this.#running && !this.#nudged) this.#schedule(0);
    this.#nudged = true;
  }

  /** Does not wait for a step under way, which may hang on a mirror. */
  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
  }

  #schedule(restMs: number): void {
    if (this.#stopped) return;
    clearTimeout(this.#timer);
    if (restMs !== Infinity) this.#timer = setTimeout(() => void this.#run(), restMs);
  }

  async #run(): Promise<void> {
    this.#running = true;
    this.#nudged = false;
    const restMs = await this.step().catch((error: unknown) => (this.#stopped ? Infinity : this.failed(error)));
    this.#running = false;
    this.#rest(restMs);
  }

  #rest(restMs: number): void {
    this.#schedule(this.#nudged ? 0 : restMs);
  }
}
