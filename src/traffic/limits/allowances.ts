import { DEFAULT_TIER, type Limits, type Tiers } from '../../config/keys/keys-limits.js';
import type { KeyRecord } from '../../config/keys/keys-records.js';
import type { Allowance, Allowances } from './quota-store.js';

function allowance(place: Pick<Allowance, 'owner' | 'counter'>, tier: Limits = {}, own: Limits = {}): Allowance {
  const limits = { ...tier, ...own };
  // A tier's burst belongs to the tier's rate.
  const { burst } = own.ratePerSecond === undefined ? limits : own;
  const ratePerSecond = burst === null ? 0 : (limits.ratePerSecond ?? 0);
  return {
    ...place,
    ratePerSecond,
    burst: burst ?? Math.ceil(ratePerSecond),
    quotas: [limits.unitsPerMinute ?? 0, limits.unitsPerHour ?? 0, limits.unitsPerDay ?? 0],
  };
}

/** Own limits go before those of a tier. */
export function allowancesOf(key: KeyRecord, plan: { tier?: string; limits?: Limits }, tiers: Tiers): Allowances {
  const planTier = tiers.get(plan.tier ?? DEFAULT_TIER) ?? tiers.get(DEFAULT_TIER);
  const ownTier = key.tier === undefined ? undefined : tiers.get(key.tier);
  if (key.planId === undefined) {
    return [allowance({ owner: 'key', counter: `quota:{key:${key.id}}` }, ownTier ?? planTier, key.limits)];
  }

  // One script counts both, so on Redis Cluster they share the plan's slot.
  const counter = `quota:{plan:${key.planId.replace(/[{}]/g, encodeURIComponent)}}`;
  const shared = allowance({ owner: 'plan', counter }, planTier, plan.limits);
  // A key with no tier has only the limits that it was given, and is otherwise held by its plan alone.
  return [allowance({ owner: 'key', counter: `${counter}:key:${key.id}` }, ownTier, key.limits), shared];
}
