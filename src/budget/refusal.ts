import { formatHbar } from '../hedera/units.js';
import { atLeastZero } from '../values/bigints.js';
import { ErrorCode, RpcError } from '../rpc/errors.js';
import type { Usage } from './ledger/ledger.js';
import { periodAt } from './ledger/period.js';
import type { Limit } from './limit-policy.js';
import type { Tier } from './plans/spending-plan.js';

/**
 * The reasons for a refusal, most severe first.
 *
 * - `too_large`: the amount exceeds the whole limit, so it will never fit.
 * - `spent`: the amount will fit after the limit resets.
 * - `held`: the amount may fit once other transactions release what is reserved for them.
 */
const REASONS = ['too_large', 'spent', 'held'] as const;

/** A limit that would be exceeded if a transaction's maximum cost were reserved. */
export interface Excess {
  kind: Limit['kind'] | 'transaction';
  reason: (typeof REASONS)[number];
  limitTinybars: bigint;
  remainingTinybars: bigint;
  resetsAtMs: number;
  account?: string;
  /**
   * The name of the wait queue for this limit. Set only if the reason is `held`, which means that amounts reserved for
   * other transactions fill the limit.
   */
  waitQueue?: string;
}

export const waitQueueOf = ({ kind, account, periodMs }: Limit): string => `${kind} ${account} ${periodMs}`;

export function remainderOf(limitTinybars: bigint, { spentTinybars, heldTinybars }: Usage): bigint {
  return atLeastZero(limitTinybars - spentTinybars - heldTinybars);
}

/** A list of limits, and the usage of each limit at the same index. */
export interface Balances {
  limits: Limit[];
  usages: Usage[];
  nowMs: number;
}

/** Of the limits that the amount exceeds, returns the one that will block it for longest. */
function worstExcess(amount: bigint, { limits, usages, nowMs }: Balances, boosted: boolean): Excess | undefined {
  const excesses = limits.flatMap((limit, index): Excess[] => {
    const { kind, account, periodMs } = limit;
    const limitTinybars = (boosted ? limit.boostedTinybars : undefined) ?? limit.limitTinybars;
    const usage = usages[index];
    if (limitTinybars === undefined || !usage) return [];
    if (usage.spentTinybars + usage.heldTinybars + amount <= limitTinybars) return [];
    const reason =
      amount > limitTinybars ? 'too_large' : usage.spentTinybars + amount > limitTinybars ? 'spent' : 'held';
    const remainingTinybars = remainderOf(limitTinybars, usage);
    const waitQueue = reason === 'held' ? waitQueueOf(limit) : undefined;
    return [
      {
        kind,
        account,
        reason,
        limitTinybars,
        remainingTinybars,
        resetsAtMs: periodAt(nowMs, periodMs).endMs,
        waitQueue,
      },
    ];
  });
  return excesses.sort(
    (a, b) => REASONS.indexOf(a.reason) - REASONS.indexOf(b.reason) || b.resetsAtMs - a.resetsAtMs,
  )[0];
}

/**
 * Returns the limit that the amount exceeds, or undefined if the amount fits.
 *
 * HBAR_PLAN_BOOST_FACTOR raises plans' limits while at most half of the total budget is in use. So an amount that
 * exceeds a plan's normal limit is checked again with the raised limits. If the total budget is too full for the raise
 * to apply, the plan's normal limit is returned.
 */
export function excessOf(amount: bigint, balances: Balances): Excess | undefined {
  const plain = worstExcess(amount, balances, false);
  if (plain?.kind !== 'plan') return plain;
  const boosted = worstExcess(amount, balances, true);
  return boosted && boosted.kind !== 'plan' ? plain : boosted;
}

/** For each kind of limit: its name in an error's message, and in the error's `data.limit`. */
const LIMIT_NAMES: Record<Excess['kind'], { text: string; data: string }> = {
  operator: { text: "the operator's limit", data: 'operator' },
  reserve: { text: "the operator's limit for BASIC plans", data: 'operator' },
  basic_hourly: { text: 'the hourly limit for BASIC plans', data: 'operator' },
  basic_large: { text: "the allowance for general users' large transactions", data: 'basic_large' },
  basic_retry: { text: "the allowance for general users' retries", data: 'basic_retry' },
  plan: { text: "its plan's limit", data: 'plan' },
  sender: { text: 'the limit for one sender', data: 'sender' },
  transaction: { text: 'the limit for one transaction', data: 'transaction' },
};

/** Explains a refusal that the sender could not understand from the bare message. */
function detailOf({ kind, reason, limitTinybars }: Excess, amount: bigint): string {
  const name = LIMIT_NAMES[kind].text;
  if (reason === 'too_large')
    return `: the transaction needs a limit of ${formatHbar(amount)} HBAR, and ${name} is ${formatHbar(limitTinybars)} HBAR`;
  const isAllowance = kind === 'basic_large' || kind === 'basic_retry';
  return isAllowance ? `: ${name} (HBAR_BASIC_LARGE_PERCENT) has too little left` : '';
}

/**
 * Builds the JSON-RPC error for a refusal. The message must not contain "rate limit" in lower case, because some
 * clients retry immediately when they see that text.
 */
export function refusalFor(excess: Excess, { tier, amount }: { tier: Tier; amount: bigint }): RpcError {
  const { kind, reason, remainingTinybars, resetsAtMs } = excess;
  return new RpcError(ErrorCode.hbarLimit, `HBAR Rate limit exceeded${detailOf(excess, amount)}`, {
    data: {
      limit: LIMIT_NAMES[kind].data,
      tier,
      reason,
      neededTinybars: amount.toString(),
      remainingTinybars: remainingTinybars.toString(),
      ...(reason !== 'too_large' && { resetsAt: new Date(resetsAtMs).toISOString() }),
    },
  });
}
