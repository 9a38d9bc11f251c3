import type { Config } from '../config/load-config.js';
import { smallest } from '../rpc/bigints.js';
import { planAccount, TOTAL, type Allowance } from './ledger/ledger.js';
import type { Spender } from './plans/plan-directory.js';
import type { SpendingPlan, Tier } from './plans/spending-plan.js';

export interface Limit extends Allowance {
  /** `reserve` is the operator's limit less the part that is kept from BASIC users. */
  kind: 'operator' | 'reserve' | 'basic_hourly' | 'plan';
}

const HOUR_MS = 3_600_000;

export const unlimited = (limits: Limit[]): Limit[] => limits.map((limit) => ({ ...limit, limitTinybars: undefined }));

/** Turns the settings and a request's plans into the limits that the request must fit. */
export class LimitPolicy {
  readonly enabled: boolean;
  /** The most for one hold. */
  readonly capTinybars?: bigint;

  constructor(private readonly config: Config) {
    this.enabled = config.HBAR_RATE_LIMIT_TINYBAR > 0n;
    if (this.enabled && config.HBAR_MAX_TRANSACTION_TINYBAR > 0n)
      this.capTinybars = config.HBAR_MAX_TRANSACTION_TINYBAR;
  }

  tierLimit(tier: Tier): bigint {
    return this.config[tier === 'OPERATOR' ? 'HBAR_RATE_LIMIT_TINYBAR' : (`HBAR_RATE_LIMIT_${tier}` as const)];
  }

  limitsOf(spender: Spender, factor = 1n): Limit[] {
    const limits = [...spender.plans.flatMap((plan) => this.planLimits(plan, factor)), ...this.#sharedLimits(spender)];
    return this.enabled ? limits : unlimited(limits);
  }

  /** Higher limits for the plans, which hold only within the first half of the budget. Undefined if that is off. */
  boostedLimitsOf(spender: Spender): Limit[] | undefined {
    const { HBAR_PLAN_BOOST_FACTOR: factor, HBAR_RATE_LIMIT_TINYBAR: total } = this.config;
    if (factor === 1) return undefined;
    return this.limitsOf(spender, BigInt(factor)).map((limit) =>
      limit.account === TOTAL ? { ...limit, limitTinybars: smallest(total / 2n, limit.limitTinybars) } : limit,
    );
  }

  /** The limit over the window comes first. */
  planLimits(plan: SpendingPlan, factor = 1n): (Limit & { limitTinybars: bigint })[] {
    const own = plan.active ? (plan.limitTinybars ?? this.tierLimit(plan.subscriptionTier) * factor) : 0n;
    const byPeriod = new Map([[this.config.HBAR_RATE_LIMIT_DURATION, own]]);
    for (const { durationMs, limitTinybars } of plan.windows) {
      byPeriod.set(durationMs, smallest(limitTinybars, byPeriod.get(durationMs)));
    }
    const account = planAccount(plan.id);
    return [...byPeriod].map(([periodMs, limitTinybars]) => ({ kind: 'plan', account, periodMs, limitTinybars }));
  }

  /** The largest hold that a plan of the tier gets when nothing has been spent. */
  largestHold(tier: Tier, keptFromReserve: boolean): bigint {
    const shared = this.#sharedLimits({ tier, keptFromReserve }).map(({ limitTinybars }) => limitTinybars);
    return smallest(this.tierLimit(tier), this.capTinybars, ...shared);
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
