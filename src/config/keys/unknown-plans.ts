import { distance } from 'fastest-levenshtein';
import type { PlanDefinition } from '../plans/plans-schema.js';
import type { KeyRecord } from './keys-records.js';

const MAX_WARNINGS = 10;

type PlanIdentity = Pick<PlanDefinition, 'id' | 'name'>;

/** Returns the id of the plan that was probably intended: one whose name is `planId`, or whose id is similar to it. */
function suggestPlanId(planId: string, plans: Iterable<PlanIdentity>): string | undefined {
  const wanted = planId.toLowerCase();
  for (const { id, name } of plans) {
    if (name?.toLowerCase() === wanted || distance(id.toLowerCase(), wanted) <= Math.min(2, wanted.length / 3))
      return id;
  }
  return undefined;
}

/**
 * Returns warnings about active API keys whose `planId` matches no plan. Plans are looked up in `inFile` (the plans
 * file), and then with `existsElsewhere`, if given.
 */
export async function unknownPlanWarnings(
  keys: Iterable<KeyRecord>,
  inFile: ReadonlyMap<string, PlanIdentity>,
  existsElsewhere?: (planId: string) => Promise<boolean>,
): Promise<string[]> {
  const warnings: string[] = [];
  const seen = new Set<string>();
  for (const { id, planId, active } of keys) {
    if (!active || planId === undefined || inFile.has(planId) || seen.has(planId)) continue;
    seen.add(planId);
    if (await existsElsewhere?.(planId)) continue;
    if (warnings.length === MAX_WARNINGS) return [...warnings, 'More keys have a planId that no plan has'];
    const meant = suggestPlanId(planId, inFile.values());
    const advice = meant === undefined ? '' : `; did you mean "${meant}"?`;
    warnings.push(
      `The key ${id} has the planId ${JSON.stringify(planId)}, which no plan has, so its transactions are charged as if it had none${advice}`,
    );
  }
  return warnings;
}
