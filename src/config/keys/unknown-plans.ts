import { distance } from 'fastest-levenshtein';
import type { PlanDefinition } from '../plans/plans-schema.js';
import type { KeyRecord } from './keys-records.js';

const MAX_WARNINGS = 10;

type Named = Pick<PlanDefinition, 'id' | 'name'>;

/** People write a plan's name for its id, or mistype the id. */
function meantPlan(planId: string, plans: Iterable<Named>): string | undefined {
  const wanted = planId.toLowerCase();
  for (const { id, name } of plans) {
    if (name?.toLowerCase() === wanted || distance(id.toLowerCase(), wanted) <= Math.min(2, wanted.length / 3))
      return id;
  }
  return undefined;
}

/** Warns of keys whose `planId` is neither in the plans file nor one that `existsElsewhere` knows. */
export async function unknownPlanWarnings(
  keys: Iterable<KeyRecord>,
  inFile: ReadonlyMap<string, Named>,
  existsElsewhere?: (planId: string) => Promise<boolean>,
): Promise<string[]> {
  const warnings: string[] = [];
  const seen = new Set<string>();
  for (const { id, planId, active } of keys) {
    if (!active || planId === undefined || inFile.has(planId) || seen.has(planId)) continue;
    seen.add(planId);
    if (await existsElsewhere?.(planId)) continue;
    if (warnings.length === MAX_WARNINGS) return [...warnings, 'More keys have a planId that no plan has'];
    const meant = meantPlan(planId, inFile.values());
    const advice = meant === undefined ? '' : `; did you mean "${meant}"?`;
    warnings.push(
      `The key ${id} has the planId ${JSON.stringify(planId)}, which no plan has, so its transactions are charged as if it had none${advice}`,
    );
  }
  return warnings;
}
