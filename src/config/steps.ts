import { setImmediate as nextTurn } from 'node:timers/promises';

/** Work that yields wherever it may be interrupted, so that the same code runs at once at start and in slices later. */
export type Steps<Result = void> = Generator<void, Result, void>;

/** A request takes many turns of the event loop, and waits for a slice in each. */
const SLICE_MS = 1;

export function runAtOnce<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** Lets other work run between slices. Rejects once `signal` is aborted. */
export async function runInSlices<Result>(steps: Steps<Result>, signal?: AbortSignal): Promise<Result> {
  for (;;) {
    await nextTurn();
    // Lets the steps close what they have open.
    if (signal?.aborted) steps.return(undefined as Result);
    signal?.throwIfAborted();
    for (const untilMs = performance.now() + SLICE_MS; performance.now() < untilMs;) {
      const step = steps.next();
      if (step.done) return step.value;
    }
  }
}
