import { PlanLinks } from './plan-links.js';
import type { SpendingPlan } from './spending-plan.js';

export class EvmAddressHbarSpendingPlanRepository extends PlanLinks {
  membersOf(plan: SpendingPlan): string[] {
    return plan.evmAddresses;
  }
}
