import { boundedMap } from '../../values/bounded-map.js';
import type { Clock } from '../../telemetry/runtime.js';
import { usageOf, type RateLimitStore, type RateLimitUsage } from './rate-limit-store.js';

const MAX_COUNTERS = 100_000;

/** A fixed-window rate limit store in this process's memory. When full, it evicts the least recently used counter. */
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
    // If the clock has moved backwards, move the window's start too. Otherwise the window would outlast `durationMs`.
    window.startMs = Math.min(window.startMs, nowMs);
    return usageOf(++window.count, { limit, resetInMs: window.startMs + durationMs - nowMs });
  }
}
