import { boundedMap } from '../../cache/bounded-map.js';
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

interface Use {
  /** Tokens that the bucket lacks. */
  drawn: number;
  atMs: number;
  units: number[];
}

export class MemoryQuotaStore implements QuotaStore {
  readonly #uses = boundedMap<Use>(MAX_COUNTERS);

  constructor(private readonly clock: Clock) {}

  take(allowances: Allowances, units: number): Shortfall | undefined {
    let worst: Shortfall | undefined;
    const consider = (shortfall: Shortfall): void => {
      if (!worst || shortfall.retryInMs > worst.retryInMs) worst = shortfall;
    };
    const uses = allowances.map((limits, allowance) => {
      const use = this.#use(limits);
      const { ratePerSecond, burst, quotas } = limits;
      const lacking = use.drawn + 1 - burst;
      if (ratePerSecond > 0 && lacking > TOKEN_TOLERANCE) {
        consider({ allowance, window: -1, remaining: 0, retryInMs: Math.ceil((lacking * 1000) / ratePerSecond) });
      }
      QUOTA_WINDOWS.forEach(({ lengthMs }, window) => {
        const quota = quotas[window] ?? 0;
        const remaining = Math.max(0, quota - (use.units[window] ?? 0));
        if (quota > 0 && units > remaining) {
          consider({ allowance, window, remaining, retryInMs: lengthMs - (use.atMs % lengthMs) });
        }
      });
      return use;
    });
    if (worst) return worst;
    for (const use of uses) {
      use.drawn++;
      use.units = use.units.map((used) => used + units);
    }
    return undefined;
  }

  charge(allowances: Allowances, units: number): void {
    for (const use of allowances.map((limits) => this.#use(limits))) use.units = use.units.map((used) => used + units);
  }

  /** With the bucket refilled and past windows emptied. */
  #use({ counter, ratePerSecond, burst }: Allowance): Use {
    const nowMs = this.clock.now();
    let use = this.#uses.get(counter);
    if (!use) this.#uses.set(counter, (use = { drawn: 0, atMs: nowMs, units: QUOTA_WINDOWS.map(() => 0) }));
    const refilled = (Math.max(0, nowMs - use.atMs) * ratePerSecond) / 1000;
    use.drawn = Math.max(0, Math.min(use.drawn, burst) - refilled);
    for (const [window, { lengthMs }] of QUOTA_WINDOWS.entries()) {
      if (Math.floor(nowMs / lengthMs) > Math.floor(use.atMs / lengthMs)) use.units[window] = 0;
    }
    use.atMs = nowMs;
    return use;
  }
}
