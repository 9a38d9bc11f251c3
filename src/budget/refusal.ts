import { formatHbar } from '../hedera/units.js';
import { atLeastZero } from '../rpc/bigints.js';
import { ErrorCode, RpcError } from '../rpc/errors.js';
import type { Usage } from './ledger/ledger.js';
import { periodAt } from './ledger/period.js';
import type { Limit } from './limit-policy.js';
import type { Tier } from './plans/spending-plan.js';

/** Worst first. `too_large`: no reset will help. `spent`: the next one will. `held`: settling other holds may. */
const REASONS = ['too_large', 'spent', 'held'] as const;

/** A limit that a hold would exceed. */
export interface Excess {
  kind: Limit['kind'] | 'transaction';
  reason: (typeof REASONS)[number];
  limitTinybars: bigint;
  remainingTinybars: bigint;
  resetsAtMs: number;
  account?: string;
  /** Names the line of those who wait for this limit. */
  line?: string;
}

export const lineOf = ({ kind, account, periodMs }: Limit): string => `${kind} ${account} ${periodMs}`;

export function remainderOf(limitTinybars: bigint, { spentTinybars, heldTinybars }: Usage): bigint {
  return atLeastZero(limitTinybars - spentTinybars - heldTinybars);
}

/** The limits, and what is used of each. */
export interface Balances {
  limits: Limit[];
  usages: Usage[];
  nowMs: number;
}

/** Of several limits that are exceeded, the one that will be for longest. */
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
    const line = reason === 'held' ? lineOf(limit) : undefined;
    return [
      { kind, account, reason, limitTinybars, remainingTinybars, resetsAtMs: periodAt(nowMs, periodMs).endMs, line },
    ];
  });
  return excesses.sort(
    (a, b) => REASONS.indexOf(a.reason) - REASONS.indexOf(b.reason) || b.resetsAtMs - a.resetsAtMs,
  )[0];
}

/** Undefined if the amount fits. A boosted limit is named only while the boost applies. */
export function excessOf(amount: bigint, balances: Balances): Excess | undefined {
  const plain = worstExcess(amount, balances, false);
  if (plain?.kind !== 'plan') return plain;
  const boosted = worstExcess(amount, balances, true);
  return boosted && boosted.kind !== 'plan' ? plain : boosted;
}

const LIMIT_NAMES = {
  operator: "the operator's limit",
  reserve: "the operator's limit for BASIC plans",
  basic_hourly: 'the hourly limit for BASIC plans',
  plan: "its plan's limit",
  sender: 'the limit for one sender',
  transaction: 'the limit for one transaction',
};

/** The words must not hold "rate limit" in lower case, on which some clients retry at once. */
export function refusalFor(excess: Excess, { tier, amount }: { tier: Tier; amount: bigint }): RpcError {
  const { kind, reason, limitTinybars, remainingTinybars, resetsAtMs } = excess;
  const tooLarge = reason === 'too_large';
  const detail = `: the transaction needs a limit of ${formatHbar(amount)} HBAR, and ${LIMIT_NAMES[kind]} is ${formatHbar(limitTinybars)} HBAR`;
  return new RpcError(ErrorCode.hbarLimit, `HBAR Rate limit exceeded${tooLarge ? detail : ''}`, {
    data: {
      limit: kind === 'plan' || kind === 'sender' || kind === 'transaction' ? kind : 'operator',
      tier,
      reason,
      neededTinybars: amount.toString(),
      remainingTinybars: remainingTinybars.toString(),
      ...(!tooLarge && { resetsAt: new Date(resetsAtMs).toISOString() }),
    },
  });
}
