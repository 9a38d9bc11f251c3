// This folder reports on the HBAR budget and on the accounts that pay for transactions. It only reads their state.
//
// - `BudgetReports` (this file) builds reports from the ledger and the spending plans, for the admin API.
// - `forecast.ts` estimates the spending rate, and when the budget will run out.
// - `watch-budget.ts` exposes the budget's figures as Prometheus gauges, and `plan-fullness.ts` those of each plan.
// - `payer-watch.ts` periodically checks that each payer account can pay, with the checks in `payer-health.ts`.

import type { Budget } from '../create-budget.js';
import type { Config } from '../../config/load-config.js';
import { VALID_DURATION_SECONDS } from '../../hedera/transaction-id.js';
import { FLAT_FEE_BYTES } from '../fee-bounds.js';
import {
  planAccount,
  UNUSED,
  type Allowance,
  type Charge,
  type LedgerStatus,
  type Tallies,
  type Usage,
} from '../ledger/ledger.js';
import { periodAt } from '../ledger/period.js';
import { SLOTS, talliesNamed } from '../ledger/tallies.js';
import type { Limit, SharedLimit } from '../limit-policy.js';
import { TIERS, type SpendingPlan, type Tier } from '../plans/spending-plan.js';
import { remainderOf } from '../refusal.js';
import { forecast, type Forecast } from './forecast.js';

/**
 * How much of one limit has been used in its current period. `limitTinybars` and `remainingTinybars` are undefined when
 * the budget is disabled.
 */
export interface Standing extends Usage {
  limitTinybars?: bigint;
  remainingTinybars?: bigint;
  periodMs: number;
  resetsAtMs: number;
}

/** How much has been used of a limit that BASIC users share. */
export interface SharedStanding extends Standing {
  kind: SharedLimit['kind'];
}

/** The usage of the operator's total budget, and the state of the ledger that tracks it. */
export interface BudgetStatus extends Standing {
  mode: 'enforcing' | 'shadow' | 'off';
  /**
   * How complete the ledger's record of spending is. After a start, or after the store may have lost writes, the
   * spending has to be read back from the mirror node.
   *
   * - `missing`: the spending has not been read back yet, and new transactions wait until it has.
   * - `provisional`: the spending has been read back, but transactions that were in flight at the time of the start or
   *   loss may still add fees.
   * - `whole`: the mirror node has been read past the expiry of all those transactions.
   */
  books: 'missing' | 'provisional' | 'whole';
  openHolds: number;
  oldestHoldAgeMs: number;
  replicas: number;
}

/** The settled spending of the current budget window, summed over all replicas and grouped in several ways. */
export interface Breakdown {
  /**
   * Spending per tier. `plans` counts the plans that have spent anything. A general user (a sender without a configured
   * plan) normally counts twice, with one plan for its address and one for its IP.
   */
  byTier: Record<Tier, { spentTinybars: bigint; plans: number }>;
  byOperation: Record<string, bigint>;
  /**
   * Spending that was read from the mirror node and matched no transaction that the relay had reserved budget for. Its
   * tier, operation and time are not recorded, so the other groupings do not include it.
   */
  recoveredTinybars: bigint;
  /** Spending in equal time slots, from the start of the budget window up to and including the current slot. */
  overTime: { startMs: number; spentTinybars: bigint }[];
  /**
   * The number of refused transactions per kind of limit. In shadow mode, this counts the transactions that would have
   * been refused.
   */
  refusals: Record<string, number>;
}

export interface Overview extends Forecast {
  status: BudgetStatus;
  breakdown: Breakdown;
  nowMs: number;
}

/** A spending plan, with its usage in the current budget window. */
export interface PlanReport extends Standing {
  id: string;
  /** The plan's definition. Undefined if the plan spent in this budget window but has since been removed. */
  plan?: SpendingPlan;
  /** The usage of the plan's additional limits, which apply to periods other than the budget window. */
  windows: Standing[];
}

export interface Page {
  offset: number;
  /** The page size. Values above 100 are treated as 100. */
  limit: number;
}

type Parts = Pick<Budget, 'ledger' | 'directory' | 'policy' | 'holdPrices'> & { config: Config };

const MAX_PAGE = 100;

const clampPage = ({ offset, limit }: Page): Page => ({
  offset: Math.min(2 ** 31, Math.max(0, Math.floor(offset))),
  limit: Math.min(MAX_PAGE, Math.max(1, Math.floor(limit))),
});

function ledgerStateOf({ caughtUp, checkpoint, lostAtMs }: LedgerStatus): BudgetStatus['books'] {
  if (!caughtUp) return 'missing';
  return checkpoint.readToMs < lostAtMs + VALID_DURATION_SECONDS * 1000 ? 'provisional' : 'whole';
}

/**
 * Builds the reports that show how the budget is being spent, and by whom. Every report has a bounded size, however
 * many plans or transactions there are.
 */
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
    const [ledgerStatus, tallies] = await Promise.all([ledger.status(), ledger.tallies()]);
    const { nowMs } = ledgerStatus;
    const [status, breakdown] = [this.#statusOf(ledgerStatus), this.#breakdownOf(tallies, nowMs)];
    const stepMs = config.HBAR_RATE_LIMIT_DURATION / SLOTS;
    return { status, breakdown, nowMs, ...forecast({ standing: status, overTime: breakdown.overTime, stepMs, nowMs }) };
  }

  /** Returns the usage of the limits that BASIC users share, apart from the total budget. */
  async sharedLimits(): Promise<SharedStanding[]> {
    const { ledger, policy, directory } = this.parts;
    const limits = policy.basicLimits(await directory.plans.hasPartner());
    const { usages, nowMs } = await ledger.usages(limits);
    return limits.map((limit, at) => ({ kind: limit.kind, ...this.#standing(limit, usages[at] ?? UNUSED, nowMs) }));
  }

  /**
   * Whether a limit refuses every transaction that it applies to, because less of it is unspent than the smallest such
   * transaction has to reserve.
   */
  async isUsedUp({ limitTinybars, spentTinybars, kind }: Standing & Partial<SharedStanding>): Promise<boolean> {
    if (limitTinybars === undefined) return false;
    const holdFor = await this.parts.holdPrices.lastKnown();
    const smallestHold = holdFor?.(kind === 'basic_large' ? FLAT_FEE_BYTES + 1 : 0) ?? 1n;
    return limitTinybars - spentTinybars < smallestHold;
  }

  #statusOf(status: LedgerStatus): BudgetStatus {
    const { config, policy } = this.parts;
    const { nowMs, spentTinybars, heldTinybars, openHolds, oldestHold, replicas } = status;
    const limit = { limitTinybars: config.HBAR_RATE_LIMIT_TINYBAR, periodMs: config.HBAR_RATE_LIMIT_DURATION };
    const mode = !policy.enabled ? 'off' : config.HBAR_SHADOW_MODE ? 'shadow' : 'enforcing';
    const holds = { openHolds, oldestHoldAgeMs: nowMs - (oldestHold?.openedAtMs ?? nowMs) };
    const standing = this.#standing(limit, { spentTinybars, heldTinybars }, nowMs);
    return { mode, ...standing, books: ledgerStateOf(status), ...holds, replicas };
  }

  #breakdownOf(tallies: Tallies, nowMs: number): Breakdown {
    const { config } = this.parts;
    const { startMs } = periodAt(nowMs, config.HBAR_RATE_LIMIT_DURATION);
    const stepMs = config.HBAR_RATE_LIMIT_DURATION / SLOTS;
    const tierTotals = (tier: Tier): Breakdown['byTier'][Tier] => ({
      spentTinybars: tallies[`tier:${tier}`] ?? 0n,
      plans: Number(tallies[`plans:${tier}`] ?? 0),
    });
    return {
      byTier: Object.fromEntries(TIERS.map((tier) => [tier, tierTotals(tier)])) as Breakdown['byTier'],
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

  /** Returns the latest 100 non-zero charges, newest first. With `planId`, returns only that plan's charges. */
  charges(planId?: string): Promise<Charge[]> {
    return this.parts.ledger.history(planId);
  }

  /**
   * Returns a page of the plans that have spent in this budget window, highest spending first. Only the top 10,000
   * plans are ranked.
   */
  async topPlans(page: Page): Promise<{ plans: PlanReport[]; total: number }> {
    const { planIds, total } = await this.parts.ledger.ranking(clampPage(page));
    return { plans: await this.#reportsFor(planIds), total };
  }

  /**
   * Returns a page of the configured plans, whether or not they have spent anything. Plans from the plans file come
   * first, in file order, followed by the plans created through the admin API.
   */
  async configuredPlans(page: Page): Promise<{ plans: PlanReport[]; total: number }> {
    const { plans } = this.parts.directory;
    const ids = [...plans.fromFile.keys(), ...(await plans.adminPlanIds()).filter((id) => !plans.fromFile.has(id))];
    const { offset, limit } = clampPage(page);
    return { plans: await this.#reportsFor(ids.slice(offset, offset + limit)), total: ids.length };
  }

  /**
   * Looks up a plan by id, EVM address (which must be lower case) or IP, and returns its report. Returns undefined if
   * no plan has that id, or if the address or IP has no plan yet.
   */
  async plan(of: { id: string } | { evmAddress: string } | { ip: string }): Promise<PlanReport | undefined> {
    const { directory } = this.parts;
    const plan = await ('id' in of
      ? directory.findById(of.id)
      : 'ip' in of
        ? directory.findByIp(of.ip)
        : directory.findByAddress(of.evmAddress));
    return plan && this.#report(plan.id, plan, (await this.parts.ledger.status()).nowMs);
  }

  /**
   * Returns the other limits that apply to the plan's members and have less remaining than the plan's main limit. The
   * members will hit these limits before they can use up the plan.
   */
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

  async #reportsFor(ids: string[]): Promise<PlanReport[]> {
    const { nowMs } = await this.parts.ledger.status();
    return Promise.all(ids.map(async (id) => this.#report(id, await this.parts.directory.findById(id), nowMs)));
  }

  async #report(id: string, plan: SpendingPlan | undefined, nowMs: number): Promise<PlanReport> {
    const { ledger, policy, config } = this.parts;
    const withoutLimit = { account: planAccount(id), periodMs: config.HBAR_RATE_LIMIT_DURATION };
    const [main = withoutLimit, ...additional] = plan ? policy.planLimits(plan) : [];
    const { usages } = await ledger.usages([main, ...additional]);
    const standing = (limit: Allowance, at: number): Standing => this.#standing(limit, usages[at] ?? UNUSED, nowMs);
    return { id, plan, ...standing(main, 0), windows: additional.map((limit, at) => standing(limit, at + 1)) };
  }

  #standing({ limitTinybars, periodMs }: Omit<Allowance, 'account'>, usage: Usage, nowMs: number): Standing {
    const limited = limitTinybars !== undefined && this.parts.policy.enabled;
    const amounts = limited && { limitTinybars, remainingTinybars: remainderOf(limitTinybars, usage) };
    return { ...usage, ...amounts, periodMs, resetsAtMs: periodAt(nowMs, periodMs).endMs };
  }
}
