import { boundedMap } from '../../cache/bounded-map.js';
import type { Clock } from '../../telemetry/runtime.js';

const MAX_PLANS = 100_000;
const FRESH_MS = 2000;

/** A spending plan's tier, or undefined if there is no such plan. */
export type PlanTierSource = (planId: string) => Promise<string | undefined>;

interface Entry {
  tier?: string;
  askedAtMs: number;
  firstAnswer?: Promise<void>;
}

/** The tiers of spending plans, from memory. Only the first look at a plan waits; later ones refresh it behind. */
export class PlanTiers {
  readonly #entries = boundedMap<Entry>(MAX_PLANS);

  constructor(
    private readonly source: PlanTierSource,
    private readonly clock: Clock,
  ) {}

  of(planId: string): string | undefined | Promise<string | undefined> {
    const entry = this.#entries.get(planId) ?? this.#add(planId);
    if (entry.firstAnswer) return entry.firstAnswer.then(() => entry.tier);
    if (Math.abs(this.clock.now() - entry.askedAtMs) >= FRESH_MS) void this.#ask(planId, entry);
    return entry.tier;
  }

  #add(planId: string): Entry {
    const entry: Entry = { askedAtMs: 0 };
    entry.firstAnswer = this.#ask(planId, entry).then(() => (entry.firstAnswer = undefined));
    this.#entries.set(planId, entry);
    return entry;
  }

  async #ask(planId: string, entry: Entry): Promise<void> {
    entry.askedAtMs = this.clock.now();
    try {
      entry.tier = await this.source(planId);
    } catch {
      // The plans' store is down and says so itself. The last known tier holds.
    }
  }
}
