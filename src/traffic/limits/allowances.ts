import { DEFAULT_TIER, type Limits, type Tiers } from '../../config/keys/keys-limits.js';
import type { KeyRecord } from '../../config/keys/keys-records.js';
import type { Allowance, Allowances } from './quota-store.js';

function allowance(place: Pick<Allowance, 'owner' | 'counter'>, tier: Limits = {}, overrides: Limits = {}): Allowance {
  const limits = { ...tier, ...overrides };
  // A tier's burst is sized for the tier's rate, so do not inherit the burst when the rate is overridden.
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
 * Returns the request limits that apply to an API key: the key's own limits and, if the key belongs to a plan, the
 * limits that all of the plan's keys share. A limit that is set directly on a key or plan overrides the limit of its
 * tier.
 */
export function allowancesOf(key: KeyRecord, plan: { tier?: string; limits?: Limits }, tiers: Tiers): Allowances {
  const planTier = tiers.get(plan.tier ?? DEFAULT_TIER) ?? tiers.get(DEFAULT_TIER);
  const ownTier = key.tier === undefined ? undefined : tiers.get(key.tier);
  if (key.planId === undefined) {
    return [allowance({ owner: 'key', counter: `quota:{key:${key.id}}` }, ownTier ?? planTier, key.limits)];
  }

  // One Lua script updates both the key's and the plan's counter, so Redis Cluster needs them in the same slot. Both
  // therefore use the plan's hash tag.
  const counter = `quota:{plan:${key.planId.replace(/[{}]/g, encodeURIComponent)}}`;
  const shared = allowance({ owner: 'plan', counter }, planTier, plan.limits);
  // A key in a plan does not inherit the plan's tier. If the key has no tier of its own, only the limits set directly
  // on it and the plan's shared limits apply.
  return [allowance({ owner: 'key', counter: `${counter}:key:${key.id}` }, ownTier, key.limits), shared];
}
