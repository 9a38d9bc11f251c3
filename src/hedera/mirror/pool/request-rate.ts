/** A token bucket that allows at most `perSecond` requests in any one second, in bursts of up to a tenth of that. */
export class RequestRate {
  readonly #burst: number;
  readonly #intervalMs: number;
  #fullAt = 0;

  constructor(perSecond: number) {
    this.#burst = Math.ceil(perSecond / 10);
    this.#intervalMs = 1000 / (perSecond - this.#burst + 1);
  }

  /** Returns how long the next request must wait, or 0 if it may be sent now. */
  waitMs(now: number): number {
    return Math.max(0, this.#fullAt - (this.#burst - 1) * this.#intervalMs - now);
  }

  take(now: number): void {
    this.#fullAt = Math.max(this.#fullAt, now) + this.#intervalMs;
  }

  /** Returns how long it takes to send this many requests once the burst allowance is used up. */
  durationMs(requests: number): number {
    return requests * this.#intervalMs;
  }
}
