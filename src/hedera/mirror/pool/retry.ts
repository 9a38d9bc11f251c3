/**
 * While no attempt can start, ask `Plan.next` again at least this often. A mirror may become available sooner than
 * `Plan.next` estimated.
 */
const MAX_PAUSE_MS = 250;

export interface Attempt<T> {
  /** Resolves with the value, or with undefined if the attempt failed. Never rejects. */
  outcome: Promise<{ value: T } | undefined>;
  /**
   * Aborts the attempt. `late` is true if the attempt was too slow: the deadline passed, or a later attempt succeeded
   * first.
   */
  cancel(late: boolean): void;
}

export interface Plan<T> {
  /**
   * Starts an attempt, or returns the milliseconds until one can start. Returns Infinity if no attempt can be started.
   */
  next(): Attempt<T> | number;
  /** Returns the `performance.now()` time at which to give up. A plan that lacks this method ends at the timeout. */
  deadline?(timeoutAt: number): number;
  /** Returns the error to reject with when no attempt has succeeded. */
  error(): Error;
}

/**
 * Runs a plan's attempts until one succeeds or `timeoutMs` passes, using a single timer. Requests are hedged: if an
 * attempt takes longer than `patienceMs`, another is started alongside it. The slow attempt is not cancelled, because
 * it may still succeed.
 */
export function retry<T>(plan: Plan<T>, times: { timeoutMs: number; patienceMs: number }): Promise<T> {
  return new Promise((resolve, reject) => {
    const timeoutAt = performance.now() + times.timeoutMs;
    const running: Attempt<T>[] = [];
    let timer: NodeJS.Timeout | undefined;
    let ended = false;

    function end(lateCount: number): void {
      ended = true;
      clearTimeout(timer);
      running.forEach((attempt, index) => attempt.cancel(index < lateCount));
    }

    function giveUp(): void {
      if (ended) return;
      end(running.length);
      reject(plan.error());
    }

    function watch(attempt: Attempt<T>): void {
      running.push(attempt);
      void attempt.outcome.then((outcome) => {
        if (ended) return;
        const index = running.indexOf(attempt);
        running.splice(index, 1);
        if (outcome) {
          end(index);
          resolve(outcome.value);
        } else {
          step();
        }
      });
    }

    function step(): void {
      clearTimeout(timer);
      const leftMs = (plan.deadline?.(timeoutAt) ?? timeoutAt) - performance.now();
      if (leftMs <= 0) {
        // Let the event loop read its sockets first. If this process has stalled, the response may be waiting there.
        setImmediate(giveUp);
        return;
      }
      const next = plan.next();
      if (typeof next !== 'number') {
        watch(next);
        timer = setTimeout(step, Math.ceil(Math.min(times.patienceMs, leftMs)));
      } else if (next < leftMs || running.length > 0) {
        timer = setTimeout(step, Math.ceil(Math.min(next, MAX_PAUSE_MS, leftMs)));
      } else {
        giveUp();
      }
    }

    step();
  });
}
