import { boundedMap } from '../../values/bounded-map.js';
import type { Clock } from '../../telemetry/runtime.js';

const MAX_PLANS = 100_000;
const FRESH_MS = 2000;

/** Looks up a spending plan's tier. Resolves to undefined if the plan does not exist. */
export type PlanTierSource = (planId: string) => Promise<string | undefined>;

interface Entry {
  tier?: string;
  fetchStartedAtMs: number;
  firstFetch?: Promise<void>;
}

/**
 * Caches the tier of each spending plan (stale-while-revalidate). Only the first lookup of a plan waits for the source.
 * Later lookups return the cached tier at once, and refresh it in the background if it is stale.
 */
export class PlanTiers {
  readonly #entries = boundedMap<Entry>(MAX_PLANS);

  constructor(
    private readonly source: PlanTierSource,
    private readonly clock: Clock,
  ) {}

  of(planId: string): string | undefined | Promise<string | undefined> {
    const entry = this.#entries.get(planId) ?? this.#add(planId);
    if (entry.firstFetch) return entry.firstFetch.then(() => entry.tier);
    if (Math.abs(this.clock.now() - entry.fetchStartedAtMs) >= FRESH_MS) void this.#fetch(planId, entry);
    return entry.tier;
  }

  #add(planId: string): Entry {
    const entry: Entry = { fetchStartedAtMs: 0 };
    entry.firstFetch = this.#fetch(planId, entry).then(() => (entry.firstFetch = undefined));
    this.#entries.set(planId, entry);
    return entry;
  }

  async #fetch(planId: string, entry: Entry): Promise<void> {
    entry.fetchStartedAtMs = this.clock.now();
    try {
      entry.tier = await this.source(planId);
    } catch {
      // Keep the last known tier. Don't log the error, because `source` logs its own outages.
    }
  }
}
