import { boundedMap } from '../../cache/bounded-map.js';
import type { Clock } from '../../telemetry/runtime.js';
import { usageOf, type RateLimitStore, type RateLimitUsage } from './rate-limit-store.js';

const MAX_COUNTERS = 100_000;

/** Counts in this process. When it is full, the counter that has been idle longest is forgotten. */
export class LruRateLimitStore implements RateLimitStore {
  readonly #windows = boundedMap<{ count: number; startMs: number }>(MAX_COUNTERS);

  constructor(private readonly clock: Clock) {}

  incrementAndCheck(key: string, limit: number, durationMs: number): Promise<boolean> {
    return Promise.resolve(this.increment(key, limit, durationMs).limited);
  }

  increment(key: string, limit: number, durationMs: number): RateLimitUsage {
    const nowMs = this.clock.now();
    let window = this.#windows.get(key);
    if (!window || nowMs >= window.startMs + durationMs)
      this.#windows.set(key, (window = { count: 0, startMs: nowMs }));
    // A clock that is set back must not make the window longer.
    window.startMs = Math.min(window.startMs, nowMs);
    return usageOf(++window.count, { limit, resetInMs: window.startMs + durationMs - nowMs });
  }
}
