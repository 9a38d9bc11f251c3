/** A token bucket that lets at most `perSecond` requests through in any one second, a tenth of them at once. */
export class RequestRate {
  readonly #burst: number;
  readonly #intervalMs: number;
  #fullAt = 0;

  constructor(perSecond: number) {
    this.#burst = Math.ceil(perSecond / 10);
    this.#intervalMs = 1000 / (perSecond - this.#burst + 1);
  }

  /** 0 if a request may go now. */
  waitMs(now: number): number {
    return Math.max(0, this.#fullAt - (this.#burst - 1) * this.#intervalMs - now);
  }

  take(now: number): void {
    this.#fullAt = Math.max(this.#fullAt, now) + this.#intervalMs;
  }

  /** How many requests go in this time, when there is no burst left. */
  within(ms: number): number {
    return Math.floor(ms / this.#intervalMs);
  }
}
