// A spending plan says who may spend how much. Plans come from the plans file, from the admin API, or are created
// automatically for general users, who are the senders that no configured plan covers.
//
// `PlanDirectory` chooses the plans that a request is charged to. `HbarSpendingPlanRepository` stores plans by id, the
// subclasses of `PlanLinks` index them by address, IP and sponsored call, and `PlansWatcher` reloads the file.

import { boundedMap } from '../../values/bounded-map.js';
import type { CacheService } from '../../cache/cache-service.js';
import type { Caches } from '../../cache/caches.js';
import { formatIpRange, parseIp, rangeAround } from '../../config/values/ip.js';
import type { Config } from '../../config/load-config.js';
import { OPERATOR_PLAN_ID, type PlanDefinition } from '../../config/plans/plans-schema.js';
import { namesOfCall } from '../../config/plans/sponsors.js';
import type { Steps } from '../../config/steps.js';
import type { Caller } from '../../rpc/caller.js';
import type { Clock } from '../../telemetry/runtime.js';
import { periodAt } from '../ledger/period.js';
import { EvmAddressHbarSpendingPlanRepository } from './evm-address-hbar-spending-plan-repository.js';
import { HbarSpendingPlanRepository } from './hbar-spending-plan-repository.js';
import { IPAddressHbarSpendingPlanRepository } from './ip-address-hbar-spending-plan-repository.js';
import { basicPlan, isRaised, operatorPlan, type Spender, type SpendingPlan } from './spending-plan.js';
import { SponsorLinks } from './sponsor-links.js';

export interface Request {
  sender: string;
  caller: Caller;
  /** The call to find a sponsor for. Set only if the sender offers less than the gas price. */
  call?: { to: string | null; data: string };
}

/** The configured plans that match a request's API key, sender, IP and call. */
interface Found {
  ofKey?: SpendingPlan;
  ofSender?: SpendingPlan;
  ofIp: SpendingPlan[];
  ofCall: (SpendingPlan | undefined)[];
  hasPartner: boolean;
}

interface Parts {
  config: Pick<Config, 'HBAR_BASIC_PLAN_LINK_IP' | 'HBAR_RATE_LIMIT_BASIC' | 'HBAR_RATE_LIMIT_DURATION'>;
  caches: Caches;
  clock: Clock;
  operatorAddress: () => string | undefined;
}

/** The IPv6 prefix length that an ISP typically assigns to one customer. Such a range gets one spending plan. */
const IPV6_CUSTOMER_BITS = 56;
const BASIC_CACHE_BYTES = 16 * 2 ** 20;
/** The cache size for admins' plans. It exceeds what the admin API allows to be stored, so nothing is ever evicted. */
const ADMIN_CACHE_BYTES = 2 ** 30;
/** How often an active sender's automatic BASIC plan is saved again, in case the cache has lost it. */
const REWRITE_MS = 60_000;

function customerRange(ip: string): string {
  const address = parseIp(ip);
  return address?.kind() === 'ipv6' ? formatIpRange(rangeAround(address, IPV6_CUSTOMER_BITS)) : ip;
}

function singlePlanSpender(plan: SpendingPlan, { hasPartner }: Found): Spender<SpendingPlan> {
  const tier = plan.subscriptionTier;
  return { tier, plans: [plan], keptFromReserve: tier === 'BASIC' && hasPartner };
}

/** Finds the plans of a request, an address or an IP. */
export class PlanDirectory {
  readonly plans: HbarSpendingPlanRepository;
  readonly addresses: EvmAddressHbarSpendingPlanRepository;
  readonly ips: IPAddressHbarSpendingPlanRepository;
  readonly calls: SponsorLinks;
  readonly #rewriteAtMs = boundedMap<number>(10_000);
  readonly #startedAtMs: number;

  constructor(private readonly parts: Parts) {
    const open = (name: string, maxBytes = ADMIN_CACHE_BYTES): CacheService => parts.caches.open(name, { maxBytes });
    this.plans = new HbarSpendingPlanRepository({ admin: open('plan'), basic: open('plan-basic', BASIC_CACHE_BYTES) });
    this.addresses = new EvmAddressHbarSpendingPlanRepository(open('plan-address'), this.plans);
    this.ips = new IPAddressHbarSpendingPlanRepository(open('plan-ip'), this.plans);
    this.calls = new SponsorLinks(open('plan-call'), this.plans);
    this.#startedAtMs = parts.clock.now();
  }

  /**
   * Replaces the plans from the plans file. All indexes switch together in the last step, so a request never sees a mix
   * of old and new plans. The definitions are mutated instead of copied, because a file can be very large.
   */
  *useFile(definitions: PlanDefinition[]): Steps {
    const now = this.parts.clock.now();
    const plans: SpendingPlan[] = [];
    for (const definition of definitions) {
      yield;
      const createdAtMs = this.plans.fromFile.get(definition.id)?.createdAtMs ?? now;
      plans.push(Object.assign(definition, { source: 'file' as const, createdAtMs }));
    }
    const switches: (() => void)[] = [];
    for (const repository of [this.plans, this.addresses, this.ips, this.calls])
      switches.push(yield* repository.indexFile(plans));
    for (const use of switches) use();
  }

  async spenderOf(request: Request): Promise<Spender<SpendingPlan>> {
    const { sender, caller, call } = request;
    const [ofKey, ofSender, ofIp, hasPartner, ...ofCall] = await Promise.all([
      caller.spendingPlanId === undefined ? undefined : this.plans.findConfigured(caller.spendingPlanId),
      this.addresses.find(sender),
      this.ips.findAround(caller.ip),
      this.plans.hasPartner(),
      ...(call ? namesOfCall(call).map((name) => this.calls.find(name)) : []),
    ]);
    return this.#choose(request, { ofKey, ofSender, ofIp, ofCall, hasPartner });
  }

  /** Like `spenderOf`, but searches only the plans file. Used while Redis is unavailable. */
  spenderInFile(request: Request): Spender<SpendingPlan> {
    const { sender, caller, call } = request;
    return this.#choose(request, {
      ofKey: this.plans.fromFile.get(caller.spendingPlanId ?? ''),
      ofSender: this.addresses.findInFile(sender),
      ofIp: this.ips.findAroundInFile(caller.ip),
      ofCall: call ? namesOfCall(call).map((name) => this.calls.findInFile(name)) : [],
      hasPartner: this.plans.fileHasPartner,
    });
  }

  /**
   * Saves the default BASIC plans that were generated for a sender, so that they can be looked up until the end of the
   * next budget window. Their limits are enforced whether or not they are saved.
   */
  async remember({ plans }: Spender<SpendingPlan>): Promise<void> {
    const now = this.parts.clock.now();
    const windowMs = this.parts.config.HBAR_RATE_LIMIT_DURATION;
    const { endMs } = periodAt(now, windowMs);
    const due = plans.filter(
      ({ id, source }) => source === 'automatic' && id !== OPERATOR_PLAN_ID && now >= (this.#rewriteAtMs.get(id) ?? 0),
    );
    await Promise.all(
      due.map(async (plan) => {
        await this.plans.keepBasic(plan, endMs + windowMs - now);
        this.#rewriteAtMs.set(plan.id, Math.min(endMs, now + REWRITE_MS));
      }),
    );
  }

  async findById(id: string): Promise<SpendingPlan | undefined> {
    return id === OPERATOR_PLAN_ID ? this.#operatorPlan() : this.plans.findById(id);
  }

  /**
   * Returns the plan that applies to the address. If there is none, returns any inactive plan that lists the address.
   */
  async findByAddress(evmAddress: string): Promise<SpendingPlan | undefined> {
    if (evmAddress === this.parts.operatorAddress()) return this.#operatorPlan();
    const configured = await this.addresses.find(evmAddress);
    if (configured?.active) return configured;
    return (await this.plans.findById(basicPlan({ evmAddress }, 0).id)) ?? configured;
  }

  async findByIp(ip: string): Promise<SpendingPlan | undefined> {
    const configured = await this.ips.findAround(ip);
    const { id } = basicPlan({ ipRange: customerRange(ip) }, 0);
    return configured.find(({ active }) => active) ?? (await this.plans.findById(id)) ?? configured[0];
  }

  #operatorPlan(): SpendingPlan {
    return operatorPlan(this.parts.operatorAddress(), this.#startedAtMs);
  }

  /**
   * Chooses the plans to charge. A plan that sponsors the call replaces the sender's own plans, unless one of the
   * sender's plans blocks the sender by being inactive or having a limit of 0.
   */
  #choose(request: Request, found: Found): Spender<SpendingPlan> {
    const own = this.#ownSpender(request, found);
    const blocked = own.plans.some(({ active, limitTinybars }) => !active || limitTinybars === 0n);
    const sponsor = blocked ? undefined : found.ofCall.find((plan) => plan?.active);
    if (!sponsor && own.plans.every((plan) => plan.perSenderTinybars === undefined)) return own;
    const senderIds = this.#generalPlans(request).map(({ id }) => id);
    return sponsor ? { ...singlePlanSpender(sponsor, found), senderIds, sponsored: true } : { ...own, senderIds };
  }

  #ownSpender({ sender, caller }: Request, found: Found): Spender<SpendingPlan> {
    const ofOperator = sender === this.parts.operatorAddress() ? this.#operatorPlan() : undefined;
    // Ignore IP plans if the request came through a proxy that the settings do not declare. The IP may be the proxy's,
    // which would give every caller that plan.
    const ofIp = caller.undeclaredProxy ? [] : found.ofIp;
    const candidates = [found.ofKey, ofOperator, found.ofSender, ...ofIp];
    const plan = candidates.find((candidate) => candidate?.active && !this.#isGeneral(candidate, { sender, caller }));
    if (plan) return singlePlanSpender(plan, found);
    // No configured plan covers the sender, so use the default BASIC plans for its address and IP. If an admin has
    // edited or deactivated either plan, use the admin's version.
    const changed = [found.ofSender, ...found.ofIp].filter(
      (other) => other && (!other.active || other.subscriptionTier === 'BASIC'),
    );
    const plans = this.#generalPlans({ sender, caller }).map(
      (own) => changed.find((other) => other?.id === own.id) ?? own,
    );
    return { tier: 'BASIC', plans, keptFromReserve: found.hasPartner };
  }

  /**
   * A sender without a configured plan is charged to two default plans, one for its address and one for its IP. Returns
   * whether `plan` is an admin's edit of either one, in which case both still apply. The exception is an address plan
   * that was raised above the BASIC limit: it counts as a configured plan, so the IP plan no longer applies.
   */
  #isGeneral(plan: SpendingPlan, request: Request): boolean {
    if (plan.source !== 'admin' || plan.subscriptionTier !== 'BASIC') return false;
    const at = this.#generalPlans(request).findIndex(({ id }) => id === plan.id);
    return at === 0 ? !isRaised(plan, this.parts.config.HBAR_RATE_LIMIT_BASIC) : at > 0;
  }

  /**
   * Returns the automatic plans for a sender without a configured plan: one for its address, followed by one for its IP
   * where that applies.
   */
  #generalPlans({ sender, caller }: Request): SpendingPlan[] {
    const now = this.parts.clock.now();
    const byIp = this.parts.config.HBAR_BASIC_PLAN_LINK_IP && caller.undeclaredProxy !== 'private';
    const ofAddress = basicPlan({ evmAddress: sender }, now);
    return byIp ? [ofAddress, basicPlan({ ipRange: customerRange(caller.ip) }, now)] : [ofAddress];
  }
}
