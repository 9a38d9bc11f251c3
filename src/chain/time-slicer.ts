import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE_MS = 4;

/** For a loop whose steps are usually quick: what it gives yields to the event loop only after some milliseconds. */
export function timeSlicer(): () => Promise<void> {
  let sinceMs = performance.now();
  return async () => {
    if (performance.now() - sinceMs <= SLICE_MS) return;
    await nextTurn();
    sinceMs = performance.now();
  };
}
