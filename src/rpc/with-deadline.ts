import { afterSockets } from './after-sockets.js';

/** Rejects with `late()` if the work has not ended in time. The work itself goes on. */
export function withDeadline<T>(work: Promise<T>, timeoutMs: number, late: () => Error): Promise<T> {
  return new Promise((resolve, reject) => {
    let settled = false;
    const timer = setTimeout(() => {
      afterSockets(() => {
        if (!settled) reject(late());
      });
    }, timeoutMs);
    const done = (): void => {
      settled = true;
      clearTimeout(timer);
    };
    work.then(done, done);
    work.then(resolve, reject);
  });
}

/** Waits for the work to end, well or badly, but no longer than this. */
export async function waitAtMost(work: Promise<unknown>, timeoutMs: number): Promise<void> {
  await withDeadline(work, timeoutMs, () => new Error('late')).catch(() => undefined);
}
