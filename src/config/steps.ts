import { setImmediate as nextTurn } from 'node:timers/promises';

/**
 * A long computation written as a generator, which yields wherever it can be paused. The same code can then run
 * synchronously at startup (`runAtOnce`), or without blocking requests once the relay is serving (`runInSlices`).
 */
export type Steps<Result = void> = Generator<void, Result, void>;

/**
 * How long `runInSlices` may block the event loop at a time. It is short because a request spans many turns of the
 * event loop, and each of those turns is delayed by one slice.
 */
const SLICE_MS = 1;

/** Runs `steps` to completion synchronously. */
export function runAtOnce<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** Runs `steps` in short time slices, yielding to the event loop between them. Rejects if `signal` is aborted. */
export async function runInSlices<Result>(steps: Steps<Result>, signal?: AbortSignal): Promise<Result> {
  for (;;) {
    await nextTurn();
    // End the generator first, so that its `finally` blocks run and close any open files.
    if (signal?.aborted) steps.return(undefined as Result);
    signal?.throwIfAborted();
    for (const untilMs = performance.now() + SLICE_MS; performance.now() < untilMs;) {
      const step = steps.next();
      if (step.done) return step.value;
    }
  }
}
