import type { Budget } from '../budget/create-budget.js';
import type { Config } from '../config/load-config.js';
import { VALID_DURATION_SECONDS } from '../hedera/transaction-id.js';
import {
  planAccount,
  UNUSED,
  type Allowance,
  type Charge,
  type LedgerStatus,
  type Tallies,
  type Usage,
} from '../budget/ledger/ledger.js';
import { periodAt } from '../budget/ledger/period.js';
import { SLOTS, talliesNamed } from '../budget/ledger/tallies.js';
import type { Limit } from '../budget/limit-policy.js';
import { TIERS, type SpendingPlan, type Tier } from '../budget/plans/spending-plan.js';
import { remainderOf } from '../budget/refusal.js';
import { forecast, type Forecast } from './forecast.js';

/** One limit in its current period. The limit and the remainder are absent while the budget is off. */
export interface Standing extends Usage {
  limitTinybars?: bigint;
  remainingTinybars?: bigint;
  periodMs: number;
  resetsAtMs: number;
}

export interface BudgetStatus extends Standing {
  mode: 'enforcing' | 'shadow' | 'off';
  /**
   * `missing` while sends wait for the mirror to be read, after a start or a loss. Then `provisional`, until the
   * reading has passed all that was in flight at the time, and then `whole`.
   */
  books: 'missing' | 'provisional' | 'whole';
  openHolds: number;
  oldestHoldAgeMs: number;
  replicas: number;
}

/** The current window's settled spending, shared by all replicas. */
export interface Breakdown {
  /** `plans` is how many have spent anything. A general user has two. */
  byTier: Record<Tier, { spentTinybars: bigint; plans: number }>;
  byOperation: Record<string, bigint>;
  /** Read back from the mirror, and so of no known tier, operation or time. */
  recoveredTinybars: bigint;
  /** The window so far, in equal steps. */
  overTime: { startMs: number; spentTinybars: bigint }[];
  /** By the kind of limit. In shadow mode, those that would have been. */
  refusals: Record<string, number>;
}

export interface Overview extends Forecast {
  status: BudgetStatus;
  breakdown: Breakdown;
  nowMs: number;
}

export interface PlanReport extends Standing {
  id: string;
  /** Absent for a plan that has spent in this window and has since been removed. */
  plan?: SpendingPlan;
  /** The plan's further limits. */
  windows: Standing[];
}

export interface Page {
  offset: number;
  /** At most 100 are given. */
  limit: number;
}

type Parts = Pick<Budget, 'ledger' | 'directory' | 'policy'> & { config: Config };

const MAX_PAGE = 100;

const bounded = ({ offset, limit }: Page): Page => ({
  offset: Math.min(2 ** 31, Math.max(0, Math.floor(offset))),
  limit: Math.min(MAX_PAGE, Math.max(1, Math.floor(limit))),
});

function booksOf({ caughtUp, checkpoint, lostAtMs }: LedgerStatus): BudgetStatus['books'] {
  if (!caughtUp) return 'missing';
  return checkpoint.readToMs < lostAtMs + VALID_DURATION_SECONDS * 1000 ? 'provisional' : 'whole';
}

/** Answers "who spent my HBAR?". No answer grows with the number of plans or of transactions. */
export class BudgetReports {
  constructor(private readonly parts: Parts) {}

  async status(): Promise<BudgetStatus> {
    return this.#statusOf(await this.parts.ledger.status());
  }

  async breakdown(): Promise<Breakdown> {
    return (await this.overview()).breakdown;
  }

  async overview(): Promise<Overview> {
    const { ledger, config } = this.parts;
    const [ofLedger, tallies] = await Promise.all([ledger.status(), ledger.tallies()]);
    const { nowMs } = ofLedger;
    const [status, breakdown] = [this.#statusOf(ofLedger), this.#breakdownOf(tallies, nowMs)];
    const stepMs = config.HBAR_RATE_LIMIT_DURATION / SLOTS;
    return { status, breakdown, nowMs, ...forecast({ standing: status, overTime: breakdown.overTime, stepMs, nowMs }) };
  }

  #statusOf(status: LedgerStatus): BudgetStatus {
    const { config, policy } = this.parts;
    const { nowMs, spentTinybars, heldTinybars, openHolds, oldestHold, replicas } = status;
    const limit = { limitTinybars: config.HBAR_RATE_LIMIT_TINYBAR, periodMs: config.HBAR_RATE_LIMIT_DURATION };
    const mode = !policy.enabled ? 'off' : config.HBAR_SHADOW_MODE ? 'shadow' : 'enforcing';
    const holds = { openHolds, oldestHoldAgeMs: nowMs - (oldestHold?.openedAtMs ?? nowMs) };
    const standing = this.#standing(limit, { spentTinybars, heldTinybars }, nowMs);
    return { mode, ...standing, books: booksOf(status), ...holds, replicas };
  }

  #breakdownOf(tallies: Tallies, nowMs: number): Breakdown {
    const { config } = this.parts;
    const { startMs } = periodAt(nowMs, config.HBAR_RATE_LIMIT_DURATION);
    const stepMs = config.HBAR_RATE_LIMIT_DURATION / SLOTS;
    const ofTier = (tier: Tier): Breakdown['byTier'][Tier] => ({
      spentTinybars: tallies[`tier:${tier}`] ?? 0n,
      plans: Number(tallies[`plans:${tier}`] ?? 0),
    });
    return {
      byTier: Object.fromEntries(TIERS.map((tier) => [tier, ofTier(tier)])) as Breakdown['byTier'],
      byOperation: talliesNamed(tallies, 'operation'),
      recoveredTinybars: tallies.recovered ?? 0n,
      overTime: Array.from({ length: Math.floor((nowMs - startMs) / stepMs) + 1 }, (_, slot) => ({
        startMs: startMs + Math.ceil(slot * stepMs),
        spentTinybars: tallies[`slot:${slot}`] ?? 0n,
      })),
      refusals: Object.fromEntries(
        Object.entries(talliesNamed(tallies, 'refused')).map(([kind, n]) => [kind, Number(n)]),
      ),
    };
  }

  /** The latest 100 charges above zero, newest first: of one plan, or of all. */
  charges(planId?: string): Promise<Charge[]> {
    return this.parts.ledger.history(planId);
  }

  /** The plans that have spent in this window, most first, down to the 10,000th. */
  async topPlans(page: Page): Promise<{ plans: PlanReport[]; total: number }> {
    const { planIds, total } = await this.parts.ledger.ranking(bounded(page));
    return { plans: await this.#reportOn(planIds), total };
  }

  /** The plans of the file in its order, then those made at run time, whether they have spent or not. */
  async configuredPlans(page: Page): Promise<{ plans: PlanReport[]; total: number }> {
    const { plans } = this.parts.directory;
    const ids = [...plans.fromFile.keys(), ...(await plans.adminPlanIds()).filter((id) => !plans.fromFile.has(id))];
    const { offset, limit } = bounded(page);
    return { plans: await this.#reportOn(ids.slice(offset, offset + limit)), total: ids.length };
  }

  /** An address must be in lower case. Undefined if there is no such plan, or none for that address or IP yet. */
  async plan(of: { id: string } | { evmAddress: string } | { ip: string }): Promise<PlanReport | undefined> {
    const { directory } = this.parts;
    const plan = await ('id' in of
      ? directory.findById(of.id)
      : 'ip' in of
        ? directory.findByIp(of.ip)
        : directory.findByAddress(of.evmAddress));
    return plan && this.#report(plan.id, plan, (await this.parts.ledger.status()).nowMs);
  }

  /** The other limits on a plan's members that have less left than the plan's own. */
  async tighterLimits(plan: SpendingPlan): Promise<{ kind: Limit['kind']; remainingTinybars: bigint }[]> {
    const { ledger, policy, directory } = this.parts;
    const tier = plan.subscriptionTier;
    const keptFromReserve = tier === 'BASIC' && (await directory.plans.hasPartner());
    const limits = policy.limitsOf({ tier, plans: [plan], keptFromReserve });
    const { usages } = await ledger.usages(limits);
    const [own, ...others] = limits.map(({ kind, limitTinybars = 0n }, at) => ({
      kind,
      remainingTinybars: remainderOf(limitTinybars, usages[at] ?? UNUSED),
    }));
    return others.filter(({ remainingTinybars }) => own && remainingTinybars < own.remainingTinybars);
  }

  async #reportOn(ids: string[]): Promise<PlanReport[]> {
    const { nowMs } = await this.parts.ledger.status();
    return Promise.all(ids.map(async (id) => this.#report(id, await this.parts.directory.findById(id), nowMs)));
  }

  async #report(id: string, plan: SpendingPlan | undefined, nowMs: number): Promise<PlanReport> {
    const { ledger, policy, config } = this.parts;
    const bare = { account: planAccount(id), periodMs: config.HBAR_RATE_LIMIT_DURATION };
    const [main = bare, ...further] = plan ? policy.planLimits(plan) : [];
    const { usages } = await ledger.usages([main, ...further]);
    const standing = (limit: Allowance, at: number): Standing => this.#standing(limit, usages[at] ?? UNUSED, nowMs);
    return { id, plan, ...standing(main, 0), windows: further.map((limit, at) => standing(limit, at + 1)) };
  }

  #standing({ limitTinybars, periodMs }: Omit<Allowance, 'account'>, usage: Usage, nowMs: number): Standing {
    const limited = limitTinybars !== undefined && this.parts.policy.enabled;
    const amounts = limited && { limitTinybars, remainingTinybars: remainderOf(limitTinybars, usage) };
    return { ...usage, ...amounts, periodMs, resetsAtMs: periodAt(nowMs, periodMs).endMs };
  }
}
