import { v4 as uuid } from 'uuid';
import { evmAddress } from '../../config/values/formats.js';
import { OPERATOR_PLAN_ID, readPlan } from '../../config/plans/plans-schema.js';
import { callNames } from '../../config/plans/sponsors.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { PlanDirectory } from '../../budget/plans/plan-directory.js';
import { basicPlan, type SpendingPlan } from '../../budget/plans/spending-plan.js';

/**
 * The result of an edit: the plan, or the reason why the edit was refused. After an update, `previous` is the plan as
 * it was before. `read only` means that the admin API cannot make this change, for example because the plan is defined
 * in the plans file.
 */
export type PlanEdit =
  | { plan: SpendingPlan; previous?: SpendingPlan; refusal?: undefined }
  | { refusal: 'invalid' | 'not found' | 'conflict' | 'read only'; problems: string[] };

const MAX_PLANS = 10_000;
const MAX_MEMBERS = 100;

const refuse = (refusal: NonNullable<PlanEdit['refusal']>, ...problems: string[]): PlanEdit => ({ refusal, problems });
const concurrentEdit = (id: string): PlanEdit =>
  refuse('conflict', `the plan ${id} was changed at the same time; try again`);

function checkEditable(plan: SpendingPlan | undefined, requestedId: string): PlanEdit {
  if (!plan) return refuse('not found', `there is no plan ${requestedId.slice(0, 64)}`);
  if (plan.id === OPERATOR_PLAN_ID) return refuse('read only', "the operator's plan is set by HBAR_RATE_LIMIT_TINYBAR");
  return plan.source === 'file' ? refuse('read only', `the plan ${plan.id} belongs to the plans file`) : { plan };
}

/**
 * Applies `change` to a plan, and returns the result in the format of the plans file. Two fields have aliases:
 * `subscriptionType` for `subscriptionTier`, and `ethAddresses` for `evmAddresses`. If `change` uses an alias, the
 * result has only the alias, not both names.
 */
function applyChange(plan: SpendingPlan, change: object): object {
  const { id, name, active, ipAddresses, limitTinybars, windows, subscriptionTier, evmAddresses } = plan;
  const { sponsors, perSenderTinybars, maxTransactionTinybars } = plan;
  return {
    id,
    name,
    active,
    ipAddresses,
    limitTinybars,
    windows,
    sponsors,
    perSenderTinybars,
    maxTransactionTinybars,
    ...(!('subscriptionType' in change) && { subscriptionTier }),
    ...(!('ethAddresses' in change) && { evmAddresses }),
    ...change,
  };
}

/**
 * Creates, updates and deletes spending plans at run time. Changes apply to all replicas. Input is parsed JSON in the
 * same format as a plan in the plans file.
 */
export class PlanEditor {
  constructor(
    private readonly directory: PlanDirectory,
    private readonly clock: Clock,
  ) {}

  create(input: unknown): Promise<PlanEdit> {
    return this.#write(input, undefined);
  }

  /**
   * Updates the fields that are present in `change`. A null resets a field to its default, and `{ active: false }`
   * deactivates the plan.
   *
   * The relay creates a temporary plan for each sender that has no configured plan. Updating a temporary plan makes it
   * permanent. The plan keeps its id, so its spending so far still counts.
   *
   * An EVM address can be given instead of a plan id. This works even if the address has no plan yet, for example
   * because all of its transactions were refused.
   */
  async update(idOrAddress: string, change: unknown): Promise<PlanEdit> {
    const named = (await this.directory.findById(idOrAddress)) ?? (await this.#planForAddress(idOrAddress));
    const found = checkEditable(named, idOrAddress);
    if (found.refusal) return found;
    if (typeof change !== 'object' || change === null || Array.isArray(change)) {
      return refuse('invalid', 'must be an object in { }');
    }
    if ('id' in change && change.id !== found.plan.id) return refuse('invalid', 'id cannot be changed');
    return this.#write(applyChange(found.plan, change), found.plan);
  }

  /**
   * Deletes a plan that was created through the admin API. The plan's addresses and IPs are then treated like any
   * others that no plan lists. What the plan has spent still counts towards the total for the current budget period.
   */
  async remove(id: string): Promise<PlanEdit> {
    const found = checkEditable(await this.directory.findById(id), id);
    if (found.refusal) return found;
    if (found.plan.source !== 'admin')
      return refuse('read only', `the plan ${id} is a general user's, and expires by itself`);
    await this.directory.plans.delete(id);
    await this.#unlink(found.plan, undefined);
    return found;
  }

  async #planForAddress(text: string): Promise<SpendingPlan | undefined> {
    const address = evmAddress.safeParse(text).data;
    if (address === undefined) return undefined;
    return (await this.directory.findByAddress(address)) ?? basicPlan({ evmAddress: address }, this.clock.now());
  }

  /** Validates and stores a plan. `previous` is the plan being updated, or undefined for a new plan. */
  async #write(input: unknown, previous: SpendingPlan | undefined): Promise<PlanEdit> {
    const parsed = readPlan(input);
    if (parsed.problems) return refuse('invalid', ...parsed.problems);
    const { plan: definition, placeholders } = parsed;
    if (placeholders.length > 0)
      return refuse('invalid', ...placeholders.map((short) => `${short} is too short for an address`));
    if (definition.evmAddresses.length + definition.ipAddresses.length + callNames(definition).length > MAX_MEMBERS) {
      return refuse('invalid', `a plan made at run time has at most ${MAX_MEMBERS} addresses, IPs and sponsored calls`);
    }

    const { plans } = this.directory;
    const id = definition.id ?? uuid();
    const stored = previous?.source === 'admin' ? previous : undefined;
    if (!previous && (await plans.findById(id))) return refuse('conflict', `there is a plan ${id} already`);
    if (!stored && (await plans.adminPlanIds()).length >= MAX_PLANS) {
      return refuse('conflict', `at most ${MAX_PLANS} plans can be made at run time; the plans file takes more`);
    }
    const plan: SpendingPlan = {
      ...definition,
      id,
      source: 'admin',
      createdAtMs: previous?.createdAtMs ?? this.clock.now(),
    };

    // Each address, IP and sponsored call may belong to only one plan, and a separate index records which one. The plan
    // and that index cannot be written atomically. So check for conflicts, write the plan, then update the index. If
    // another plan took one of the entries in the meantime, roll back.
    const conflicts = await this.#memberConflicts(plan, stored, 'find');
    if (conflicts.length > 0) return refuse('conflict', ...conflicts);
    if (!(await plans.replace(plan, stored))) return concurrentEdit(id);
    const lateConflicts = await this.#memberConflicts(plan, stored, 'link');
    if (lateConflicts.length === 0) {
      if (stored) await this.#unlink(stored, plan);
      return { plan, previous };
    }
    await (stored ? plans.replace(stored, plan) : plans.delete(id));
    await this.#unlink(plan, stored);
    return refuse('conflict', ...lateConflicts);
  }

  /**
   * Returns an error message for each address, IP or sponsored call that is new in `plan` but belongs to another plan.
   * With `step` set to `link`, it also assigns to `plan` the ones that belong to no plan yet.
   */
  async #memberConflicts(
    plan: SpendingPlan,
    stored: SpendingPlan | undefined,
    step: 'find' | 'link',
  ): Promise<string[]> {
    const problems: string[] = [];
    for (const links of [this.directory.addresses, this.directory.ips, this.directory.calls]) {
      for (const member of links.membersOf(plan)) {
        const owner = await (step === 'find' ? links.find(member) : links.link(member, plan.id));
        const isNew = !stored || !links.membersOf(stored).includes(member);
        if (owner && owner.id !== plan.id && isNew) problems.push(`${member} is in the plan ${owner.id}`);
      }
    }
    return problems;
  }

  /**
   * Removes the index entries that link addresses, IPs and sponsored calls to `plan`, except for those that `kept` also
   * lists.
   */
  async #unlink(plan: SpendingPlan, kept: SpendingPlan | undefined): Promise<void> {
    for (const links of [this.directory.addresses, this.directory.ips, this.directory.calls]) {
      const removed = links.membersOf(plan).filter((member) => !kept || !links.membersOf(kept).includes(member));
      await Promise.all(removed.map((member) => links.unlink(member, plan.id)));
    }
  }
}
