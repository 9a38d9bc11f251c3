import type { Meter } from '../hedera/mirror/transport.js';
import type { Caller } from '../rpc/caller.js';
import { UnavailableError } from '../rpc/errors.js';

const MAX_WAITING = 500;

/** The call for which heavy work is done. */
export interface Asker {
  caller: Caller;
  meter: Meter;
}

/**
 * Lets only so many pieces of heavy work run at once, since each holds its whole answer in memory. Callers take turns,
 * so that one with a long queue cannot shut out the rest.
 */
export class Gate {
  /** In the order of their turns. No queue is empty. */
  readonly #queues = new Map<string, (() => void)[]>();
  #waiting = 0;
  #free: number;

  /** `what` names the work in refusals. Work that has waited `timeoutMs` is dropped: its call has ended by then. */
  constructor(
    width: number,
    private readonly what: string,
    private readonly timeoutMs: number,
  ) {
    this.#free = width;
  }

  async pass<T>({ keyId, countedAs, ip }: Caller, work: () => Promise<T>): Promise<T> {
    const arrivedMs = performance.now();
    if (this.#free > 0) this.#free--;
    else await this.#turnOf(keyId ?? countedAs ?? ip);
    try {
      if (performance.now() - arrivedMs < this.timeoutMs) return await work();
      throw new UnavailableError('relay', `other ${this.what} took more than ${this.timeoutMs} ms`);
    } finally {
      this.#handOn();
    }
  }

  #turnOf(caller: string): Promise<void> {
    const queue = this.#queues.get(caller) ?? [];
    // A caller's first always has room. The limit on calls in flight bounds those.
    if (this.#waiting >= MAX_WAITING && queue.length > 0)
      throw new UnavailableError('relay', `more than ${MAX_WAITING} ${this.what} are waiting`);
    this.#waiting++;
    this.#queues.set(caller, queue);
    return new Promise((resolve) => queue.push(resolve));
  }

  #handOn(): void {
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
