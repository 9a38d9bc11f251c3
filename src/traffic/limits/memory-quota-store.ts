import { boundedMap } from '../../values/bounded-map.js';
import type { Clock } from '../../telemetry/runtime.js';
import {
  QUOTA_WINDOWS,
  TOKEN_TOLERANCE,
  type Allowance,
  type Allowances,
  type QuotaStore,
  type Shortfall,
} from './quota-store.js';

const MAX_COUNTERS = 200_000;

interface Usage {
  /** How many tokens have been taken from the token bucket and not yet refilled. Zero means that the bucket is full. */
  drawn: number;
  atMs: number;
  /** The quota units used in the current minute, hour and day, in the order of QUOTA_WINDOWS. */
  units: number[];
}

/** Keeps token buckets and quotas in this process's memory. RedisQuotaStore implements the same algorithm in Lua. */
export class MemoryQuotaStore implements QuotaStore {
  readonly #usages = boundedMap<Usage>(MAX_COUNTERS);

  constructor(private readonly clock: Clock) {}

  take(allowances: Allowances, units: number): Shortfall | undefined {
    let worst: Shortfall | undefined;
    const consider = (shortfall: Shortfall): void => {
      if (!worst || shortfall.retryInMs > worst.retryInMs) worst = shortfall;
    };
    const usages = allowances.map((limits, allowance) => {
      const usage = this.#currentUsage(limits);
      const { ratePerSecond, burst, quotas } = limits;
      const missingTokens = usage.drawn + 1 - burst;
      if (ratePerSecond > 0 && missingTokens > TOKEN_TOLERANCE) {
        consider({ allowance, window: -1, remaining: 0, retryInMs: Math.ceil((missingTokens * 1000) / ratePerSecond) });
      }
      QUOTA_WINDOWS.forEach(({ lengthMs }, window) => {
        const quota = quotas[window] ?? 0;
        const remaining = Math.max(0, quota - (usage.units[window] ?? 0));
        if (quota > 0 && units > remaining) {
          consider({ allowance, window, remaining, retryInMs: lengthMs - (usage.atMs % lengthMs) });
        }
      });
      return usage;
    });
    if (worst) return worst;
    for (const usage of usages) {
      usage.drawn++;
      usage.units = usage.units.map((used) => used + units);
    }
    return undefined;
  }

  charge(allowances: Allowances, units: number): void {
    for (const usage of allowances.map((limits) => this.#currentUsage(limits)))
      usage.units = usage.units.map((used) => used + units);
  }

  /**
   * Returns the current usage of one API key's or plan's limits, after refilling its token bucket and resetting the
   * count of any minute, hour or day that has ended.
   */
  #currentUsage({ counter, ratePerSecond, burst }: Allowance): Usage {
    const nowMs = this.clock.now();
    let usage = this.#usages.get(counter);
    if (!usage) this.#usages.set(counter, (usage = { drawn: 0, atMs: nowMs, units: QUOTA_WINDOWS.map(() => 0) }));
    const refilled = (Math.max(0, nowMs - usage.atMs) * ratePerSecond) / 1000;
    usage.drawn = Math.max(0, Math.min(usage.drawn, burst) - refilled);
    for (const [window, { lengthMs }] of QUOTA_WINDOWS.entries()) {
      if (Math.floor(nowMs / lengthMs) > Math.floor(usage.atMs / lengthMs)) usage.units[window] = 0;
    }
    usage.atMs = nowMs;
    return usage;
  }
}
