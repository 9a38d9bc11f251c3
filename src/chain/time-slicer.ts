import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE_MS = 4;

/**
 * Returns a function to await in each iteration of a long loop. The function yields to the event loop only if
 * `SLICE_MS` have passed since it last did, so quick iterations stay cheap.
 */
export function timeSlicer(): () => Promise<void> {
  let sinceMs = performance.now();
  return async () => {
    if (performance.now() - sinceMs <= SLICE_MS) return;
    await nextTurn();
    sinceMs = performance.now();
  };
}
