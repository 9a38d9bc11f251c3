import type { Config } from '../config/load-config.js';
import { atLeastZero, largest, smallest } from '../values/bigints.js';
import { planAccount, TOTAL, type Allowance } from './ledger/ledger.js';
import type { LossRisk } from './loss-risk.js';
import { isGeneralUser, shareIdsOf, type PlanTerms, type Spender, type Tier } from './plans/spending-plan.js';

export interface Limit extends Allowance {
  /**
   * Which limit this is. `operator` is the total budget. `reserve` replaces it for BASIC users, and excludes the part
   * that is set aside for higher tiers. `sender` limits one sender within a plan. `basic_large` is the allowance that
   * general users share for transactions that can cost the operator more than their sender. `basic_retry` is the same
   * allowance, with the higher limit that applies to retries of small transactions.
   */
  kind: 'operator' | 'reserve' | 'basic_hourly' | 'basic_large' | 'basic_retry' | 'plan' | 'sender';
}

/** A limit that is narrower than the total budget, and that many users share. */
export type SharedLimit = Limit & { kind: 'reserve' | 'basic_hourly' | 'basic_large' };

const HOUR_MS = 3_600_000;
/**
 * Retries of small transactions may exceed HBAR_BASIC_LARGE_PERCENT by this percentage of the rest of the budget. So a
 * transfer that the network throttles is still retried after a stranger has used up that allowance.
 */
const RETRY_PERCENT = 20n;

/** Turns the settings and a request's plans into the limits that the request must fit. */
export class LimitPolicy {
  readonly enabled: boolean;
  private readonly capTinybars?: bigint;

  constructor(private readonly config: Config) {
    this.enabled = config.HBAR_RATE_LIMIT_TINYBAR > 0n;
    if (this.enabled && config.HBAR_MAX_TRANSACTION_TINYBAR > 0n)
      this.capTinybars = config.HBAR_MAX_TRANSACTION_TINYBAR;
  }

  tierLimit(tier: Tier): bigint {
    return this.config[tier === 'OPERATOR' ? 'HBAR_RATE_LIMIT_TINYBAR' : (`HBAR_RATE_LIMIT_${tier}` as const)];
  }

  /**
   * Returns all limits that a transaction charged to these plans must fit. With HBAR_PLAN_BOOST_FACTOR, each plan also
   * gets an alternative limit (`boostedTinybars`), in which its tier's limit is multiplied by that factor. The
   * alternative limit for the total is half the budget, so plans can use their higher limits only until that half is
   * used up.
   */
  limitsOf(spender: Spender, risk?: LossRisk): Limit[] {
    const { HBAR_PLAN_BOOST_FACTOR: factor, HBAR_RATE_LIMIT_TINYBAR: total } = this.config;
    const ofPlans = (times: bigint): Limit[] => spender.plans.flatMap((plan) => this.planLimits(plan, times));
    const limits = [...ofPlans(1n), ...this.#senderLimits(spender), ...this.#sharedLimits(spender)];
    if (risk && isGeneralUser(spender)) limits.push(risk === 'retry' ? this.#retryLimit() : this.#largeLimit());
    if (!this.enabled) return limits.map((limit) => ({ ...limit, limitTinybars: undefined }));
    if (factor === 1) return limits;
    const raised = ofPlans(BigInt(factor));
    return limits.map((limit, index) => ({
      ...limit,
      boostedTinybars:
        limit.account === TOTAL ? smallest(total / 2n, limit.limitTinybars) : raised[index]?.limitTinybars,
    }));
  }

  /** Returns a plan's limits, one for each period length. The limit for the budget window is first. */
  planLimits(plan: PlanTerms, factor = 1n): (Limit & { limitTinybars: bigint })[] {
    const own = plan.active ? (plan.limitTinybars ?? this.tierLimit(plan.subscriptionTier) * factor) : 0n;
    const byPeriod = new Map([[this.config.HBAR_RATE_LIMIT_DURATION, own]]);
    for (const { durationMs, limitTinybars } of plan.windows) {
      byPeriod.set(durationMs, smallest(limitTinybars, byPeriod.get(durationMs)));
    }
    const account = planAccount(plan.id);
    return [...byPeriod].map(([periodMs, limitTinybars]) => ({ kind: 'plan', account, periodMs, limitTinybars }));
  }

  /** Returns the limits that BASIC users share, apart from the total budget. There are none while the budget is off. */
  basicLimits(keptFromReserve: boolean): SharedLimit[] {
    if (!this.enabled) return [];
    const limits = this.#sharedLimits({ tier: 'BASIC', keptFromReserve });
    return [...limits.filter((limit): limit is SharedLimit => limit.kind !== 'operator'), this.#largeLimit()];
  }

  /** The largest amount that a plan of this tier can reserve for one transaction when nothing has been spent. */
  largestHold(tier: Tier, keptFromReserve: boolean): bigint {
    const shared = this.#sharedLimits({ tier, keptFromReserve }).map(({ limitTinybars }) => limitTinybars);
    return smallest(this.tierLimit(tier), this.capTinybars, ...shared);
  }

  /**
   * The most that may be reserved for one transaction: the lowest of the global cap and the plans' caps, or undefined
   * if there is no cap.
   */
  capOf({ plans }: Spender): bigint | undefined {
    const [first, ...others] = [this.capTinybars, ...plans.map((plan) => plan.maxTransactionTinybars)].filter(
      (cap) => cap !== undefined,
    );
    return this.enabled && first !== undefined ? smallest(first, ...others) : undefined;
  }

  /** The allowance is never less than one BASIC limit, so it admits any single transaction that a BASIC plan admits. */
  #largeLimit(): SharedLimit & { limitTinybars: bigint } {
    const { HBAR_RATE_LIMIT_TINYBAR: total, HBAR_RATE_LIMIT_DURATION: periodMs } = this.config;
    const share = (total * BigInt(this.config.HBAR_BASIC_LARGE_PERCENT)) / 100n;
    const limitTinybars = largest(share, this.tierLimit('BASIC'));
    return { kind: 'basic_large', account: 'basic-large', periodMs, limitTinybars };
  }

  #retryLimit(): Limit {
    const large = this.#largeLimit();
    const rest = atLeastZero(this.config.HBAR_RATE_LIMIT_TINYBAR - large.limitTinybars);
    return { ...large, kind: 'basic_retry', limitTinybars: large.limitTinybars + (rest * RETRY_PERCENT) / 100n };
  }

  #senderLimits(spender: Spender): Limit[] {
    const limitTinybars = spender.plans[0]?.perSenderTinybars;
    if (limitTinybars === undefined) return [];
    const periodMs = this.config.HBAR_RATE_LIMIT_DURATION;
    return shareIdsOf(spender).map((id) => ({ kind: 'sender', account: planAccount(id), periodMs, limitTinybars }));
  }

  #sharedLimits({ tier, keptFromReserve }: Omit<Spender, 'plans'>): Limit[] {
    const { HBAR_RATE_LIMIT_TINYBAR: total, HBAR_RATE_LIMIT_DURATION: periodMs } = this.config;
    const reserve = keptFromReserve ? (total * BigInt(this.config.HBAR_RESERVE_PERCENT)) / 100n : 0n;
    const limits: Limit[] = [
      { kind: reserve > 0n ? 'reserve' : 'operator', account: TOTAL, periodMs, limitTinybars: total - reserve },
    ];
    const hourly = this.config.HBAR_BASIC_HOURLY_TINYBAR;
    if (tier === 'BASIC' && hourly > 0n) {
      limits.push({ kind: 'basic_hourly', account: 'basic', periodMs: HOUR_MS, limitTinybars: hourly });
    }
    return limits;
  }
}
