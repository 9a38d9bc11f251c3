import { afterSockets } from '../../../rpc/after-sockets.js';

/** A pause is cut into steps, so that the plan can change its mind. */
const MAX_PAUSE_MS = 250;

export interface Attempt<T> {
  /** Undefined if it failed. Never rejects. */
  outcome: Promise<{ value: T } | undefined>;
  /** It is `late` if the deadline came, or if an attempt that started after it ended first. */
  cancel(late: boolean): void;
}

export interface Plan<T> {
  /** Starts an attempt, or gives the milliseconds until it could. Infinity if it never can. */
  next(): Attempt<T> | number;
  /** Why it all failed. */
  error(): Error;
}

/**
 * Runs a plan's attempts until one succeeds or the time is up, on a single timer. An attempt that takes longer than
 * `patienceMs` gets company but goes on, since a slow answer and none look alike until the answer comes.
 */
export function retry<T>(plan: Plan<T>, times: { timeoutMs: number; patienceMs: number }): Promise<T> {
  return new Promise((resolve, reject) => {
    const deadline = performance.now() + times.timeoutMs;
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
      const leftMs = deadline - performance.now();
      if (leftMs <= 0) {
        afterSockets(giveUp);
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
