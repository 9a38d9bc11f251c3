import type { Caller } from '../../rpc/caller.js';
import type { ApiKey } from '../access/access-list.js';
import type { PlanTiers } from './plan-tiers.js';

const ANONYMOUS_WEIGHT = 1;
/** The weight of a caller whom the operator knows: one with an API key, the admin key or an allowlisted address. */
const KNOWN_WEIGHT = 4;
const TIER_WEIGHTS = new Map([
  ['EXTENDED', 8],
  ['PRIVILEGED', 16],
]);

/** Returns a caller's weight in a mirror's queue. An API key counts with its own tier or its plan's, whichever is higher. */
export function callerWeight(caller: Caller, key?: ApiKey, planTiers?: PlanTiers): number {
  if (!key) return caller.exempt || caller.admin ? KNOWN_WEIGHT : ANONYMOUS_WEIGHT;
  // Don't wait for a plan that is being looked up for the first time. The key's next call will have the plan's tier.
  const planTier = key.planId === undefined ? undefined : planTiers?.of(key.planId);
  const tiers = [key.tier, planTier].filter((tier) => typeof tier === 'string');
  return Math.max(KNOWN_WEIGHT, ...tiers.map((tier) => TIER_WEIGHTS.get(tier) ?? 0));
}
