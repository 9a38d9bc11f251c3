import { AsyncResource } from 'node:async_hooks';
import type { Meter } from '../hedera/mirror/transport.js';
import type { Caller } from '../rpc/caller.js';
import { UnavailableError } from '../rpc/errors.js';
import { holderOf } from '../rpc/holder.js';
import { ShareFullError } from '../rpc/share-full-error.js';
import { currentCall, isFarBehind, type CallScope } from '../scheduling/call-scope.js';
import { startSpan } from '../telemetry/tracing.js';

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
  holder: string;
  /** The JSON-RPC call that asked for the job. */
  call?: CallScope;
  arrivedMs: number;
  work: () => Promise<Result>;
  /** Puts the job through the gate once more. */
  retry: () => Promise<Result>;
  resolve: (result: Promise<Result>) => void;
  reject: (error: Error) => void;
}

/**
 * Lets `job` share the result of a running job with the same key, unless that job's mirror requests are stuck behind
 * another caller's backlog. Returns whether `job` now shares the result.
 */
function join<Result>(job: Job<Result>, running: Job<Result>, result: Promise<Result>): boolean {
  if (job.key !== running.key || isFarBehind(running.call, job.call)) return false;
  job.resolve(
    result.catch((error: unknown) => {
      // A mirror's queue may refuse the call that started the work. That refusal does not apply to a call that joined.
      if (error instanceof ShareFullError && !job.call?.abandoned()) return job.retry();
      throw error;
    }),
  );
  return true;
}

/**
 * A concurrency limiter for expensive work such as traces and log searches, each of which holds its whole response in
 * memory. A caller who is alone can use all the ordinary slots and the whole queue, and gives way when others arrive.
 */
export class Gate<Result> {
  /** Each caller's waiting jobs. The caller who was served last comes last. Empty queues are removed. */
  readonly #queues = new Map<string, Job<Result>[]>();
  /** The running jobs, with their results. */
  readonly #running = new Map<Job<Result>, Promise<Result>>();

  constructor(private readonly limits: Limits) {}

  /**
   * Runs `work` when it is the caller's turn. Jobs with the same `key` must have the same result: when one of them
   * runs, the others get its result and need no turn of their own.
   */
  pass(caller: Caller, key: string, work: () => Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      const job: Job<Result> = {
        key,
        holder: holderOf(caller),
        call: currentCall(),
        arrivedMs: performance.now(),
        // A waiting job is started when another call's job ends. Binding keeps it in the context of its own call.
        work: AsyncResource.bind(work),
        retry: AsyncResource.bind(() => this.pass(caller, key, work)),
        resolve,
        reject,
      };
      if ([...this.#running].some(([running, result]) => join(job, running, result))) return;
      const queue = this.#queues.get(job.holder) ?? [];
      queue.push(job);
      this.#queues.set(job.holder, queue);
      this.#startJobs(job);
      this.#refuseExcess(job.holder);
    });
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
    longest.pop()?.reject(new ShareFullError(`too many ${this.limits.what} are waiting`, RETRY_IN_MS));
    if (longest.length === 0) this.#queues.delete(newcomer);
  }

  /** Fills the free slots. `newcomer` is a job that has only just arrived, so it has no wait to record. */
  #startJobs(newcomer?: Job<Result>): void {
    const { what, timeoutMs } = this.limits;
    for (let job = this.#takeNext(); job; job = this.#takeNext()) {
      const { call, arrivedMs } = job;
      if (call?.trace && job !== newcomer) startSpan('work queue', call.trace, { startTime: arrivedMs }).end();
      if (performance.now() - arrivedMs < timeoutMs) this.#start(job);
      else job.reject(new UnavailableError('relay', `other ${what} took more than ${timeoutMs} ms`));
    }
  }

  #takeNext(): Job<Result> | undefined {
    const holder = this.#nextHolder();
    if (holder === undefined) return undefined;
    const [job, ...rest] = this.#queues.get(holder) ?? [];
    this.#queues.delete(holder);
    if (rest.length > 0) this.#queues.set(holder, rest);
    return job;
  }

  /** Returns the waiting caller with the fewest running jobs, if there is a slot that this caller may use. */
  #nextHolder(): string | undefined {
    const { slots, spareSlots } = this.limits;
    const running = [...this.#running.keys()];
    if (running.length >= slots + spareSlots) return undefined;
    let next: { holder: string; count: number } | undefined;
    for (const holder of this.#queues.keys()) {
      const count = running.filter((job) => job.holder === holder).length;
      if (count === 0) return holder;
      if (!next || count < next.count) next = { holder, count };
    }
    return running.length < slots ? next?.holder : undefined;
  }

  #start(job: Job<Result>): void {
    const result = Promise.resolve()
      .then(job.work)
      .finally(() => {
        this.#running.delete(job);
        this.#startJobs();
      });
    this.#running.set(job, result);
    job.resolve(result);

    for (const [holder, queue] of this.#queues) {
      const stillWaiting = queue.filter((waiting) => !join(waiting, job, result));
      if (stillWaiting.length > 0) this.#queues.set(holder, stillWaiting);
      else this.#queues.delete(holder);
    }
  }
}
