import { outsideCall } from './call-scope.js';

/**
 * Runs an async step in a loop, one run at a time, starting at the first `nudge`. The step returns the delay in
 * milliseconds until its next run, or Infinity to wait for another `nudge`.
 */
export class Repeater {
  #timer?: NodeJS.Timeout;
  #running = false;
  #nudged = false;
  #stopped = false;

  constructor(
    private readonly step: () => Promise<number>,
    /** Handles an error thrown by the step, and returns the delay until the retry. */
    private readonly failed: (error: unknown) => number,
  ) {}

  /** Runs the step now. If the step is already running, it runs again as soon as it finishes. */
  nudge(): void {
    if (!this.#running && !this.#nudged) this.#schedule(0);
    this.#nudged = true;
  }

  /** Cancels future runs. It does not wait for a running step, which could be stuck on an unresponsive mirror. */
  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
  }

  #schedule(delayMs: number): void {
    if (this.#stopped) return;
    clearTimeout(this.#timer);
    if (delayMs !== Infinity) this.#timer = setTimeout(() => void outsideCall(() => this.#run()), delayMs);
  }

  async #run(): Promise<void> {
    this.#running = true;
    this.#nudged = false;
    const delayMs = await this.step().catch((error: unknown) => (this.#stopped ? Infinity : this.failed(error)));
    this.#running = false;
    this.#scheduleNext(delayMs);
  }

  #scheduleNext(delayMs: number): void {
    this.#schedule(this.#nudged ? 0 : delayMs);
  }
}
