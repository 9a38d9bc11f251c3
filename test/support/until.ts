import { setTimeout as sleep } from 'node:timers/promises';

/** Polls until `check` gives something truthy, and returns that. A check that throws counts as not yet. */
export async function until(check, timeoutMs = 20_000) {
  const deadline = performance.now() + timeoutMs;
  for (let pauseMs = 5; ; pauseMs = Math.min(pauseMs * 2, 100)) {
    let cause;
    try {
      const value = await check();
      if (value) return value;
    } catch (error) {
      cause = error;
    }
    if (performance.now() > deadline) throw cause ?? new Error(`Still false after ${timeoutMs} ms: ${check}`);
    await sleep(pauseMs);
  }
}
