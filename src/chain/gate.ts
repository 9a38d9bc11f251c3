import type { Meter } from '../hedera/mirror/transport.js';
import type { Caller } from '../rpc/caller.js';
import { UnavailableError } from '../rpc/errors.js';

const MAX_WAITING = 500;

/** The caller on whose behalf expensive work runs, and the meter that counts the work's mirror calls. */
export interface Requester {
  caller: Caller;
  meter: Meter;
}

/**
 * A concurrency limiter for expensive work such as traces and log searches, each of which holds its whole response in
 * memory. Waiting callers are served round-robin, so a caller with a long queue cannot starve the others.
 */
export class Gate {
  /** Each caller's queue of waiting work. The map's order is the round-robin order. Empty queues are removed. */
  readonly #queues = new Map<string, (() => void)[]>();
  #waiting = 0;
  #free: number;

  /**
   * @param concurrency How many jobs may run at once.
   * @param what The name of the work in error messages, such as "traces".
   * @param timeoutMs Work that has waited this long is rejected without running, because its request has timed out.
   */
  constructor(
    concurrency: number,
    private readonly what: string,
    private readonly timeoutMs: number,
  ) {
    this.#free = concurrency;
  }

  /** Runs `work` as soon as a slot is free. */
  async pass<T>({ keyId, countedAs, ip }: Caller, work: () => Promise<T>): Promise<T> {
    const arrivedMs = performance.now();
    if (this.#free > 0) this.#free--;
    else await this.#waitForSlot(keyId ?? countedAs ?? ip);
    try {
      if (performance.now() - arrivedMs < this.timeoutMs) return await work();
      throw new UnavailableError('relay', `other ${this.what} took more than ${this.timeoutMs} ms`);
    } finally {
      this.#releaseSlot();
    }
  }

  #waitForSlot(caller: string): Promise<void> {
    const queue = this.#queues.get(caller) ?? [];
    // A caller with nothing queued may always queue one job, even over the limit. The relay's limit on in-flight
    // requests bounds the number of such jobs.
    if (this.#waiting >= MAX_WAITING && queue.length > 0)
      throw new UnavailableError('relay', `more than ${MAX_WAITING} ${this.what} are waiting`);
    this.#waiting++;
    this.#queues.set(caller, queue);
    return new Promise((resolve) => queue.push(resolve));
  }

  #releaseSlot(): void {
    const [next] = this.#queues;
    if (!next) {
      this.#free++;
      return;
    }
    const [caller, queue] = next;
    this.#waiting--;
    queue.shift()?.();
    this.#queues.delete(caller);
    if (queue.length > 0) this.#queues.set(caller, queue);
  }
}
