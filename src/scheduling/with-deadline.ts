/**
 * Adds a timeout to a promise: rejects with `timeoutError()` if `work` has not settled within `timeoutMs`. The work
 * itself is not cancelled.
 */
export function withDeadline<T>(work: Promise<T>, timeoutMs: number, timeoutError: () => Error): Promise<T> {
  return new Promise((resolve, reject) => {
    let settled = false;
    const timer = setTimeout(() => {
      // After this process has stalled, timers fire before sockets are read. Let the event loop read the sockets first,
      // so that a response which arrived in time does not count as a timeout.
      setImmediate(() => {
        if (!settled) reject(timeoutError());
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

/** Waits until `work` settles or `timeoutMs` has passed, whichever comes first. Never rejects. */
export async function waitAtMost(work: Promise<unknown>, timeoutMs: number): Promise<void> {
  await withDeadline(work, timeoutMs, () => new Error('late')).catch(() => undefined);
}
