import { AsyncResource } from 'node:async_hooks';
import type { Meter } from '../hedera/mirror/transport.js';
import type { Caller } from '../rpc/caller.js';
import { overShare, UnavailableError } from '../rpc/errors.js';
import { holderOf } from '../rpc/holder.js';

const MAX_WAITING = 500;
const RETRY_IN_MS = 1000;

/** The caller on whose behalf expensive work runs, and the meter that counts the work's mirror calls. */
export interface Requester {
  caller: Caller;
  meter: Meter;
}

interface Limits {
  /** The name of the work in error messages, such as "traces". */
  what: string;
  /** How many jobs may run at once, whoever asked for them. */
  slots: number;
  /**
   * How many more jobs may run, but only for callers who have none running. A job can take a minute, so without these
   * slots one caller could make all the others wait that long.
   */
  spareSlots: number;
  /** A job that has waited this long is rejected without running, because its request has timed out. */
  timeoutMs: number;
}

interface Job<Result> {
  key: string;
  work: () => Promise<Result>;
  arrivedMs: number;
  resolve: (result: Promise<Result>) => void;
  reject: (error: Error) => void;
}

/**
 * A concurrency limiter for expensive work such as traces and log searches, each of which holds its whole response in
 * memory. A caller who is alone can use all the ordinary slots and the whole queue, and gives way when others arrive.
 */
export class Gate<Result> {
  /** Each caller's waiting jobs. The caller who was served last comes last. Empty queues are removed. */
  readonly #queues = new Map<string, Job<Result>[]>();
  /** The running jobs, by key. */
  readonly #running = new Map<string, { caller: string; result: Promise<Result> }>();

  constructor(private readonly limits: Limits) {}

  /**
   * Runs `work` when it is the caller's turn. Jobs with the same `key` must have the same result: when one of them
   * runs, the others get its result and need no turn of their own.
   */
  pass(caller: Caller, key: string, work: () => Promise<Result>): Promise<Result> {
    return (
      this.#running.get(key)?.result ??
      new Promise((resolve, reject) => {
        const name = holderOf(caller);
        const queue = this.#queues.get(name) ?? [];
        // The job may be started by another request's job as that one ends. Keep it in its own request's context.
        queue.push({ key, work: AsyncResource.bind(work), arrivedMs: performance.now(), resolve, reject });
        this.#queues.set(name, queue);
        this.#startJobs();
        this.#refuseExcess(name);
      })
    );
  }

  /** If too many jobs are waiting, refuses the newest job of the longest queue. In a tie, `newcomer` is refused. */
  #refuseExcess(newcomer: string): void {
    let waiting = 0;
    let longest = this.#queues.get(newcomer) ?? [];
    for (const queue of this.#queues.values()) {
      waiting += queue.length;
      if (queue.length > longest.length) longest = queue;
    }
    if (waiting <= MAX_WAITING) return;
    longest.pop()?.reject(overShare(`too many ${this.limits.what} are waiting`, RETRY_IN_MS));
    if (longest.length === 0) this.#queues.delete(newcomer);
  }

  #startJobs(): void {
    const { what, timeoutMs } = this.limits;
    for (let caller = this.#nextCaller(); caller !== undefined; caller = this.#nextCaller()) {
      const queue = this.#queues.get(caller) ?? [];
      const job = queue.shift();
      this.#queues.delete(caller);
      if (queue.length > 0) this.#queues.set(caller, queue);
      if (job && performance.now() - job.arrivedMs < timeoutMs) this.#start(caller, job);
      else job?.reject(new UnavailableError('relay', `other ${what} took more than ${timeoutMs} ms`));
    }
  }

  /** Returns the waiting caller with the fewest running jobs, if there is a slot that this caller may use. */
  #nextCaller(): string | undefined {
    const { slots, spareSlots } = this.limits;
    if (this.#running.size >= slots + spareSlots) return undefined;
    const running = [...this.#running.values()];
    let next: { caller: string; count: number } | undefined;
    for (const caller of this.#queues.keys()) {
      const count = running.filter((job) => job.caller === caller).length;
      if (count === 0) return caller;
      if (!next || count < next.count) next = { caller, count };
    }
    return running.length < slots ? next?.caller : undefined;
  }

  #start(caller: string, { key, work, resolve }: Job<Result>): void {
    const result = Promise.resolve()
      .then(work)
      .finally(() => {
        this.#running.delete(key);
        this.#startJobs();
      });
    this.#running.set(key, { caller, result });
    resolve(result);

    for (const [name, queue] of this.#queues) {
      for (const job of queue) if (job.key === key) job.resolve(result);
      const others = queue.filter((job) => job.key !== key);
      if (others.length > 0) this.#queues.set(name, others);
      else this.#queues.delete(name);
    }
  }
}
