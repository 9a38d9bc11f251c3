import { setImmediate as nextTurn } from 'node:timers';

/** Timers that fall into one step share a turn of the event loop. */
const STEP_MS = 10;
export const START_MS = 1_800_000_000_000;

/**
 * Runs `work` with the global timers, `performance.now` and `Date.now` on a clock that jumps from one timer to the next.
 * This is several times faster than sinon's fake timers, which matters for the long run. `work` gets the true clock,
 * whose `wallOffsetMs` makes `Date.now` wrong.
 */
export async function inVirtualTime(work) {
  let nowMs = START_MS;
  /** Latest first. Timers of one time run in the order in which they were set. */
  const timers = [];
  function schedule(run, ms = 0, everyMs) {
    const timer = { run, atMs: nowMs + Math.max(1, Math.ceil(ms / STEP_MS)) * STEP_MS, everyMs, unref: () => timer };
    return add(timer);
  }
  function add(timer) {
    timers.splice(timers.findLastIndex(({ atMs }) => atMs > timer.atMs) + 1, 0, timer);
    return timer;
  }
  const cancel = (timer) => timer && (timer.run = undefined);
  const fakes = {
    setTimeout: (run, ms) => schedule(run, ms),
    setInterval: (run, ms) => schedule(run, ms, ms),
    setImmediate: (run) => schedule(run),
    clearTimeout: cancel,
    clearInterval: cancel,
    performance: { now: () => nowMs - START_MS },
  };
  const real = Object.keys(fakes).map((name) => [name, Object.getOwnPropertyDescriptor(globalThis, name)]);
  for (const [name, value] of Object.entries(fakes))
    Object.defineProperty(globalThis, name, { value, configurable: true });
  const clock = { now: () => nowMs, wallOffsetMs: 0 };
  const [realNow, realRandom] = [Date.now, Math.random];
  Date.now = () => nowMs + clock.wallOffsetMs;
  // The relay picks its first node at random, and a seed must always play out the same way.
  Math.random = () => 0;

  let ended = false;
  const result = work(clock).finally(() => (ended = true));
  result.catch(() => {});
  await new Promise((resolve) => {
    // A turn of the real event loop lets every promise that can settle do so.
    (function step() {
      if (ended) return resolve();
      while (timers.length > 0 && !timers.at(-1).run) timers.pop();
      nowMs = timers.at(-1)?.atMs ?? nowMs;
      while (timers.at(-1)?.atMs === nowMs) {
        const timer = timers.pop();
        timer.run?.();
        if (timer.everyMs && timer.run) add(Object.assign(timer, { atMs: nowMs + timer.everyMs }));
      }
      nextTurn(step);
    })();
  });
  for (const [name, descriptor] of real) Object.defineProperty(globalThis, name, descriptor);
  [Date.now, Math.random] = [realNow, realRandom];
  return result;
}

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
