import type { CacheService } from '../../cache/cache-service.js';
import type { Steps } from '../../config/steps.js';
import type { HbarSpendingPlanRepository } from './hbar-spending-plan-repository.js';
import type { SpendingPlan } from './spending-plan.js';

/**
 * Leads from the members of configured plans, addresses, IPs or calls, to their plans. A plan and its links are not written
 * in one step, so a stored link counts only while its plan lists the member.
 */
export abstract class PlanLinks {
  protected fromFile = new Map<string, SpendingPlan>();

  constructor(
    protected readonly cache: CacheService,
    private readonly plans: HbarSpendingPlanRepository,
  ) {}

  abstract membersOf(plan: SpendingPlan): string[];

  /** Gives the function that puts these plans in force. */
  *indexFile(plans: SpendingPlan[]): Steps<() => void> {
    const byMember = new Map<string, SpendingPlan>();
    for (const plan of plans) {
      yield;
      for (const member of this.membersOf(plan)) byMember.set(member, plan);
    }
    return () => (this.fromFile = byMember);
  }

  /** The plan that lists exactly this member, active or not. */
  async find(member: string): Promise<SpendingPlan | undefined> {
    return this.fromFile.get(member) ?? this.#follow(member, await this.cache.get(member));
  }

  findInFile(member: string): SpendingPlan | undefined {
    return this.fromFile.get(member);
  }

  /** Gives the member to the plan, unless another plan has it. That one is returned. */
  async link(member: string, planId: string): Promise<SpendingPlan | undefined> {
    const expected = await this.cache.get(member);
    const owner = this.fromFile.get(member) ?? (await this.#follow(member, expected));
    if (owner) return owner.id === planId ? undefined : owner;
    return (await this.cache.compareAndSet(member, { expected, value: planId }))
      ? undefined
      : this.link(member, planId);
  }

  async unlink(member: string, planId: string): Promise<void> {
    // A delete could take away a link that another plan has just made.
    await this.cache.compareAndSet(member, { expected: planId, value: '', ttlMs: 1 });
  }

  async #follow(member: string, planId: string | undefined): Promise<SpendingPlan | undefined> {
    const plan = planId ? await this.plans.findConfigured(planId) : undefined;
    return plan && this.membersOf(plan).includes(member) ? plan : undefined;
  }
}
