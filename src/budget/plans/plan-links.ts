import type { CacheService } from '../../cache/cache-service.js';
import type { Steps } from '../../config/steps.js';
import type { HbarSpendingPlanRepository } from './hbar-spending-plan-repository.js';
import type { SpendingPlan } from './spending-plan.js';

/**
 * An index from a plan's members (addresses, IPs or calls) to the plan. A plan and its links are not written
 * atomically, so a stored link is trusted only if the plan still lists the member.
 */
export abstract class PlanLinks {
  protected fromFile = new Map<string, SpendingPlan>();

  constructor(
    protected readonly cache: CacheService,
    private readonly plans: HbarSpendingPlanRepository,
  ) {}

  abstract membersOf(plan: SpendingPlan): string[];

  /** Indexes the file's plans in small steps, and returns a function that activates the new index. */
  *indexFile(plans: SpendingPlan[]): Steps<() => void> {
    const byMember = new Map<string, SpendingPlan>();
    for (const plan of plans) {
      yield;
      for (const member of this.membersOf(plan)) byMember.set(member, plan);
    }
    return () => (this.fromFile = byMember);
  }

  /** Finds the plan that lists exactly this address, IP range or call, whether or not the plan is active. */
  async find(member: string): Promise<SpendingPlan | undefined> {
    return this.fromFile.get(member) ?? this.#follow(member, await this.cache.get(member));
  }

  findInFile(member: string): SpendingPlan | undefined {
    return this.fromFile.get(member);
  }

  /**
   * Links an address, IP range or call to the plan. If another plan already has it, returns that plan and changes
   * nothing.
   */
  async link(member: string, planId: string): Promise<SpendingPlan | undefined> {
    const expected = await this.cache.get(member);
    const owner = this.fromFile.get(member) ?? (await this.#follow(member, expected));
    if (owner) return owner.id === planId ? undefined : owner;
    return (await this.cache.compareAndSet(member, { expected, value: planId }))
      ? undefined
      : this.link(member, planId);
  }

  async unlink(member: string, planId: string): Promise<void> {
    // Expire the link with compare-and-set. A plain delete could remove a link that another plan has just created.
    await this.cache.compareAndSet(member, { expected: planId, value: '', ttlMs: 1 });
  }

  async #follow(member: string, planId: string | undefined): Promise<SpendingPlan | undefined> {
    const plan = planId ? await this.plans.findConfigured(planId) : undefined;
    return plan && this.membersOf(plan).includes(member) ? plan : undefined;
  }
}
