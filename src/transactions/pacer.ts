/** Thrown through a worker to end it: its queue is another's now, or the relay is closing. */
export class Stopped extends Error {}

/** A worker's pauses, which news can cut short and a stop can end. */
export class Pacer {
  #stopped = false;
  #woken = false;
  #resume?: () => void;

  /** Throws Stopped once stopped. */
  check(): void {
    if (this.#stopped) throw new Stopped();
  }

  /** `untilNews` also ends at a `wake`, even one that came since the last such pause. */
  async pause(ms: number, { untilNews = false } = {}): Promise<void> {
    this.check();
    if (!(untilNews && this.#woken)) {
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, ms);
        this.#resume = () => {
          if (!untilNews && !this.#stopped) return;
          clearTimeout(timer);
          resolve();
        };
      });
    }
    if (untilNews) this.#woken = false;
    this.check();
  }

  wake(): void {
    this.#woken = true;
    this.#resume?.();
  }

  stop(): void {
    this.#stopped = true;
    this.#resume?.();
  }
}
