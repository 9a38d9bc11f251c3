import { DEFAULT_TIER, type Limits, type Tiers } from '../../config/keys/keys-limits.js';
import type { KeyRecord } from '../../config/keys/keys-records.js';
import type { Allowance, Allowances } from './quota-store.js';

function allowance(place: Pick<Allowance, 'owner' | 'counter'>, tier: Limits = {}, overrides: Limits = {}): Allowance {
  const limits = { ...tier, ...overrides };
  // If the rate is overridden, ignore the burst size of `tier` (the preset limits) too, because that burst size was
  // chosen for the preset's rate.
  const { burst } = overrides.ratePerSecond === undefined ? limits : overrides;
  const ratePerSecond = burst === null ? 0 : (limits.ratePerSecond ?? 0);
  return {
    ...place,
    ratePerSecond,
    burst: burst ?? Math.ceil(ratePerSecond),
    quotas: [limits.unitsPerMinute ?? 0, limits.unitsPerHour ?? 0, limits.unitsPerDay ?? 0],
  };
}

/**
 * Returns the request limits that apply to an API key: the key's own limits and, if the key belongs to a spending plan,
 * the limits that all of the plan's keys share. Limits come from a tier (a named preset), unless they are set directly
 * on the key or plan.
 */
export function allowancesOf(key: KeyRecord, plan: { tier?: string; limits?: Limits }, tiers: Tiers): Allowances {
  const planTier = tiers.get(plan.tier ?? DEFAULT_TIER) ?? tiers.get(DEFAULT_TIER);
  const ownTier = key.tier === undefined ? undefined : tiers.get(key.tier);
  if (key.planId === undefined) {
    return [allowance({ owner: 'key', counter: `quota:{key:${key.id}}` }, ownTier ?? planTier, key.limits)];
  }

  // One Lua script updates both the key's and the plan's counter, so Redis Cluster must store them on the same server.
  // Both names therefore have the plan's id in braces (a hash tag).
  const counter = `quota:{plan:${key.planId.replace(/[{}]/g, encodeURIComponent)}}`;
  const shared = allowance({ owner: 'plan', counter }, planTier, plan.limits);
  // The plan's preset limits (`planTier`) cap all of its API keys together, and are not applied again to each key. A
  // key has individual limits only if it has its own preset (`ownTier`) or limits set directly on it.
  return [allowance({ owner: 'key', counter: `${counter}:key:${key.id}` }, ownTier, key.limits), shared];
}
