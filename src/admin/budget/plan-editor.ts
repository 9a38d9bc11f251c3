import { v4 as uuid } from 'uuid';
import { evmAddress } from '../../config/values/formats.js';
import { OPERATOR_PLAN_ID, readPlan } from '../../config/plans/plans-schema.js';
import { callNames } from '../../config/plans/sponsors.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { PlanDirectory } from '../../budget/plans/plan-directory.js';
import { basicPlan, type SpendingPlan } from '../../budget/plans/spending-plan.js';

/** `read only` is a plan of the file, or the operator's. */
export type PlanEdit =
  | { plan: SpendingPlan; refusal?: undefined }
  | { refusal: 'invalid' | 'not found' | 'conflict' | 'read only'; problems: string[] };

const MAX_PLANS = 10_000;
const MAX_MEMBERS = 100;

const refuse = (refusal: NonNullable<PlanEdit['refusal']>, ...problems: string[]): PlanEdit => ({ refusal, problems });
const raced = (id: string): PlanEdit => refuse('conflict', `the plan ${id} was changed at the same time; try again`);

function editable(plan: SpendingPlan | undefined, asked: string): PlanEdit {
  if (!plan) return refuse('not found', `there is no plan ${asked.slice(0, 64)}`);
  if (plan.id === OPERATOR_PLAN_ID) return refuse('read only', "the operator's plan is set by HBAR_RATE_LIMIT_TINYBAR");
  return plan.source === 'file' ? refuse('read only', `the plan ${plan.id} belongs to the plans file`) : { plan };
}

/** The plan as it would stand in the file, under the spellings that `change` uses. */
function merged(plan: SpendingPlan, change: object): object {
  const { id, name, active, ipAddresses, limitTinybars, windows, subscriptionTier, evmAddresses } = plan;
  const { sponsors, perSenderTinybars, maxTransactionTinybars } = plan;
  return {
    ...{ id, name, active, ipAddresses, limitTinybars, windows, sponsors, perSenderTinybars, maxTransactionTinybars },
    ...(!('subscriptionType' in change) && { subscriptionTier }),
    ...(!('ethAddresses' in change) && { evmAddresses }),
    ...change,
  };
}

/** Creates and changes plans at run time, for all replicas. Input is parsed JSON in the form of the plans file. */
export class PlanEditor {
  constructor(
    private readonly directory: PlanDirectory,
    private readonly clock: Clock,
  ) {}

  create(input: unknown): Promise<PlanEdit> {
    return this.#write(input, undefined);
  }

  /**
   * Sets the members that `change` names; null sets one back to its default, and `{ active: false }` deactivates. A
   * general user's plan becomes a lasting one, and keeps its id, and with that what it has spent. An address
   * stands for its plan, even one that has not been stored because all of its transactions were refused.
   */
  async update(idOrAddress: string, change: unknown): Promise<PlanEdit> {
    const named = (await this.directory.findById(idOrAddress)) ?? (await this.#ofAddress(idOrAddress));
    const found = editable(named, idOrAddress);
    if (found.refusal) return found;
    if (typeof change !== 'object' || change === null || Array.isArray(change)) {
      return refuse('invalid', 'must be an object in { }');
    }
    if ('id' in change && change.id !== found.plan.id) return refuse('invalid', 'id cannot be changed');
    return this.#write(merged(found.plan, change), found.plan);
  }

  /** Its addresses and IPs are general users again. What it has spent stays in the window's total. */
  async remove(id: string): Promise<PlanEdit> {
    const found = editable(await this.directory.findById(id), id);
    if (found.refusal) return found;
    if (found.plan.source !== 'admin')
      return refuse('read only', `the plan ${id} is a general user's, and expires by itself`);
    await this.directory.plans.delete(id);
    await this.#unlink(found.plan, undefined);
    return found;
  }

  async #ofAddress(text: string): Promise<SpendingPlan | undefined> {
    const address = evmAddress.safeParse(text).data;
    if (address === undefined) return undefined;
    return (await this.directory.findByAddress(address)) ?? basicPlan({ evmAddress: address }, this.clock.now());
  }

  async #write(input: unknown, previous: SpendingPlan | undefined): Promise<PlanEdit> {
    const reading = readPlan(input);
    if (reading.problems) return refuse('invalid', ...reading.problems);
    const { plan: definition, placeholders } = reading;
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

    const taken = await this.#clashes(plan, stored, 'find');
    if (taken.length > 0) return refuse('conflict', ...taken);
    if (!(await plans.replace(plan, stored))) return raced(id);
    const lost = await this.#clashes(plan, stored, 'link');
    if (lost.length === 0) {
      if (stored) await this.#unlink(stored, plan);
      return { plan };
    }
    await (stored ? plans.replace(stored, plan) : plans.delete(id));
    await this.#unlink(plan, stored);
    return refuse('conflict', ...lost);
  }

  /** The plan's new members that another plan has. */
  async #clashes(plan: SpendingPlan, stored: SpendingPlan | undefined, step: 'find' | 'link'): Promise<string[]> {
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

  async #unlink(plan: SpendingPlan, kept: SpendingPlan | undefined): Promise<void> {
    for (const links of [this.directory.addresses, this.directory.ips, this.directory.calls]) {
      const gone = links.membersOf(plan).filter((member) => !kept || !links.membersOf(kept).includes(member));
      await Promise.all(gone.map((member) => links.unlink(member, plan.id)));
    }
  }
}
