import { RequestRate } from './request-rate.js';

const MAX_QUEUE = 4096;

export interface GateLimits {
  connections: number;
  /** Requests a second. */
  rate?: number;
  /** A request that the rate would hold for longer is refused at once. */
  maxWaitMs: number;
}

type Start = () => void;

/** Keeps requests within one mirror's rate and connections, and lets urgent ones through first. */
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

  /** Whether a request would go at once. */
  isOpen(urgent: boolean): boolean {
    const ahead = this.#urgent.size + (urgent ? 0 : this.#ordinary.size);
    return ahead === 0 && this.#hasConnection(urgent) && !this.#rate?.waitMs(performance.now());
  }

  /** Calls `start`, now or in its turn, after which `leave` is owed. False if its queue is full. */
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

  /** Takes a request that has not started out of its queue. */
  withdraw(start: Start): void {
    this.#urgent.delete(start);
    this.#ordinary.delete(start);
  }

  leave(): void {
    this.#inFlight--;
    this.#advance();
  }

  /** Starts whatever waits, for it to fail. */
  close(): void {
    clearTimeout(this.#timer);
    for (const start of [...this.#urgent, ...this.#ordinary]) this.#admit(start);
  }

  /** An eighth is kept back, or slow reads that hold every connection would still hold up an urgent request. */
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
