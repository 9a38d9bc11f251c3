import { boundedMap } from '../../cache/bounded-map.js';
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
  /** Given if the sender offers less than the gas price, and so needs a sponsor. */
  call?: { to: string | null; data: string };
}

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

/** What a provider hands to one customer. */
const IPV6_CUSTOMER_BITS = 56;
const BASIC_CACHE_BYTES = 16 * 2 ** 20;
/** Above what the editor's limits let admins store, so that nothing of theirs is ever evicted. */
const ADMIN_CACHE_BYTES = 2 ** 30;
/** After this, a BASIC plan in use is written again, in case the store has lost it. */
const REWRITE_MS = 60_000;

function customerRange(ip: string): string {
  const address = parseIp(ip);
  return address?.kind() === 'ipv6' ? formatIpRange(rangeAround(address, IPV6_CUSTOMER_BITS)) : ip;
}

function alone(plan: SpendingPlan, { hasPartner }: Found): Spender<SpendingPlan> {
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

  /** Takes the definitions over, since a large file's are too many to copy. They apply all at once, in the last step. */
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

  /** For when Redis cannot be asked. */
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

  /** Stores a general user's plans, until the end of the next window. No limit depends on their being stored. */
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

  /** The plan in force for the address, or else an inactive one that lists it. */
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

  /** A sponsor pays in place of the sender's own plans, unless one of those is set to refuse the sender. */
  #choose(request: Request, found: Found): Spender<SpendingPlan> {
    const own = this.#ownSpender(request, found);
    const blocked = own.plans.some(({ active, limitTinybars }) => !active || limitTinybars === 0n);
    const sponsor = blocked ? undefined : found.ofCall.find((plan) => plan?.active);
    if (!sponsor && own.plans.every((plan) => plan.perSenderTinybars === undefined)) return own;
    const senderIds = this.#generalPlans(request).map(({ id }) => id);
    return sponsor ? { ...alone(sponsor, found), senderIds, sponsored: true } : { ...own, senderIds };
  }

  #ownSpender({ sender, caller }: Request, found: Found): Spender<SpendingPlan> {
    const ofOperator = sender === this.parts.operatorAddress() ? this.#operatorPlan() : undefined;
    // Behind a proxy that was not declared, the IP may be the proxy's, and everyone's.
    const ofIp = caller.undeclaredProxy ? [] : found.ofIp;
    const candidates = [found.ofKey, ofOperator, found.ofSender, ...ofIp];
    const plan = candidates.find((candidate) => candidate?.active && !this.#isGeneral(candidate, { sender, caller }));
    if (plan) return alone(plan, found);
    // An admin may have changed or deactivated a general user's own plan.
    const changed = [found.ofSender, ...found.ofIp].filter(
      (other) => other && (!other.active || other.subscriptionTier === 'BASIC'),
    );
    const plans = this.#generalPlans({ sender, caller }).map(
      (own) => changed.find((other) => other?.id === own.id) ?? own,
    );
    return { tier: 'BASIC', plans, keptFromReserve: found.hasPartner };
  }

  /** A general user is bound by both of its plans, until an admin raises that of its address above the tier's limit. */
  #isGeneral(plan: SpendingPlan, request: Request): boolean {
    if (plan.source !== 'admin' || plan.subscriptionTier !== 'BASIC') return false;
    const at = this.#generalPlans(request).findIndex(({ id }) => id === plan.id);
    return at === 0 ? !isRaised(plan, this.parts.config.HBAR_RATE_LIMIT_BASIC) : at > 0;
  }

  #generalPlans({ sender, caller }: Request): SpendingPlan[] {
    const now = this.parts.clock.now();
    const byIp = this.parts.config.HBAR_BASIC_PLAN_LINK_IP && caller.undeclaredProxy !== 'private';
    const ofAddress = basicPlan({ evmAddress: sender }, now);
    return byIp ? [ofAddress, basicPlan({ ipRange: customerRange(caller.ip) }, now)] : [ofAddress];
  }
}
