import { callNames } from '../../config/plans/sponsors.js';
import { PlanLinks } from './plan-links.js';
import type { SpendingPlan } from './spending-plan.js';

/** Maps a contract call to the plan that sponsors its gas. */
export class SponsorLinks extends PlanLinks {
  membersOf(plan: SpendingPlan): string[] {
    return callNames(plan);
  }
}
