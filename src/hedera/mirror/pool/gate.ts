import { RequestRate } from './request-rate.js';

const MAX_QUEUE = 4096;

export interface GateLimits {
  connections: number;
  /** The maximum number of requests per second. */
  rate?: number;
  /**
   * The longest that a request may wait for the rate limit. A request that would wait longer is rejected immediately.
   */
  maxWaitMs: number;
}

type Start = () => void;

/** Enforces one mirror's rate limit and connection limit. Excess requests are queued, and urgent requests go first. */
export class Gate {
  readonly #urgent = new Set<Start>();
  readonly #ordinary = new Set<Start>();
  readonly #rate?: RequestRate;
  readonly #maxQueue: number;
  readonly #connections: number;
  #inFlight = 0;
  #timer?: NodeJS.Timeout;

  constructor({ connections, rate, maxWaitMs }: GateLimits) {
    this.#connections = connections;
    this.#rate = rate === undefined ? undefined : new RequestRate(rate);
    this.#maxQueue = Math.max(1, Math.min(MAX_QUEUE, this.#rate?.within(maxWaitMs) ?? Infinity));
  }

  /** Whether a new request would start immediately, without queueing. */
  isOpen(urgent: boolean): boolean {
    const ahead = this.#urgent.size + (urgent ? 0 : this.#ordinary.size);
    return ahead === 0 && this.#hasConnection(urgent) && !this.#rate?.waitMs(performance.now());
  }

  /**
   * Calls `start` now or when the request reaches the front of the queue. Once `start` has been called, the caller must
   * call `leave` when the request ends. Returns false if the queue is full.
   */
  enter(start: Start, urgent: boolean): boolean {
    if (this.isOpen(urgent)) {
      this.#admit(start);
      return true;
    }
    const queue = urgent ? this.#urgent : this.#ordinary;
    if (queue.size >= this.#maxQueue) return false;
    queue.add(start);
    this.#advance();
    return true;
  }

  /** Removes a request that has not started from its queue. */
  withdraw(start: Start): void {
    this.#urgent.delete(start);
    this.#ordinary.delete(start);
  }

  leave(): void {
    this.#inFlight--;
    this.#advance();
  }

  /** Starts all queued requests, so that they fail on the closed connection pool instead of waiting forever. */
  close(): void {
    clearTimeout(this.#timer);
    for (const start of [...this.#urgent, ...this.#ordinary]) this.#admit(start);
  }

  /**
   * Whether a connection is available. One eighth of the connections is reserved for urgent requests, so that slow
   * ordinary reads cannot occupy all of them.
   */
  #hasConnection(urgent: boolean): boolean {
    return this.#inFlight < this.#connections - (urgent ? 0 : this.#connections >> 3);
  }

  #admit(start: Start): void {
    this.withdraw(start);
    this.#inFlight++;
    this.#rate?.take(performance.now());
    start();
  }

  #advance(): void {
    for (;;) {
      const urgent = this.#urgent.size > 0;
      const [start] = urgent ? this.#urgent : this.#ordinary;
      if (!start || !this.#hasConnection(urgent)) return;
      const waitMs = this.#rate?.waitMs(performance.now()) ?? 0;
      if (waitMs > 0) {
        this.#timer ??= setTimeout(() => {
          this.#timer = undefined;
          this.#advance();
        }, Math.ceil(waitMs));
        return;
      }
      this.#admit(start);
    }
  }
}
