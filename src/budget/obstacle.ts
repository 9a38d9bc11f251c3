import { formatHbar } from '../hedera/units.js';
import { atLeastZero } from '../rpc/bigints.js';
import { ErrorCode, RpcError } from '../rpc/errors.js';
import type { Usage } from './ledger/ledger.js';
import { periodAt } from './ledger/period.js';
import type { Limit } from './limit-policy.js';
import type { Tier } from './plans/spending-plan.js';

/** Worst first. `too_large`: no reset will help. `spent`: the next one will. `held`: settling other holds may. */
const REASONS = ['too_large', 'spent', 'held'] as const;

/** The limit that stands in a hold's way. */
export interface Obstacle {
  kind: Limit['kind'] | 'transaction';
  reason: (typeof REASONS)[number];
  limitTinybars: bigint;
  remainingTinybars: bigint;
  resetsAtMs: number;
  /** Names the queue of those who wait for this limit. */
  line?: string;
}

export const lineOf = ({ kind, account, periodMs }: Limit): string => `${kind} ${account} ${periodMs}`;

export function remainderOf(limitTinybars: bigint, { spentTinybars, heldTinybars }: Usage): bigint {
  return atLeastZero(limitTinybars - spentTinybars - heldTinybars);
}

/** Of several limits in the way, the one that will be there longest. */
export function worstObstacle(amount: bigint, limits: Limit[], found: { usages: Usage[]; nowMs: number }): Obstacle {
  const obstacles = limits.flatMap((limit, index): Obstacle[] => {
    const { kind, limitTinybars, periodMs } = limit;
    const usage = found.usages[index];
    if (limitTinybars === undefined || !usage) return [];
    if (usage.spentTinybars + usage.heldTinybars + amount <= limitTinybars) return [];
    const reason =
      amount > limitTinybars ? 'too_large' : usage.spentTinybars + amount > limitTinybars ? 'spent' : 'held';
    const remainingTinybars = remainderOf(limitTinybars, usage);
    const line = reason === 'held' ? lineOf(limit) : undefined;
    return [
      { kind, reason, limitTinybars, remainingTinybars, resetsAtMs: periodAt(found.nowMs, periodMs).endMs, line },
    ];
  });
  const [worst] = obstacles.sort(
    (a, b) => REASONS.indexOf(a.reason) - REASONS.indexOf(b.reason) || b.resetsAtMs - a.resetsAtMs,
  );
  if (!worst) throw new Error('The ledger refused a hold that fits every limit');
  return worst;
}

const LIMIT_NAMES = {
  operator: "the operator's limit",
  reserve: "the operator's limit for BASIC plans",
  basic_hourly: 'the hourly limit for BASIC plans',
  plan: "its plan's limit",
  transaction: 'the limit for one transaction',
};

/** The words must not hold "rate limit" in lower case, on which some clients retry at once. */
export function refusalFor(obstacle: Obstacle, { tier, amount }: { tier: Tier; amount: bigint }): RpcError {
  const { kind, reason, limitTinybars, remainingTinybars, resetsAtMs } = obstacle;
  const tooLarge = reason === 'too_large';
  const detail = `: the transaction needs a limit of ${formatHbar(amount)} HBAR, and ${LIMIT_NAMES[kind]} is ${formatHbar(limitTinybars)} HBAR`;
  return new RpcError(ErrorCode.hbarLimit, `HBAR Rate limit exceeded${tooLarge ? detail : ''}`, {
    data: {
      limit: kind === 'plan' || kind === 'transaction' ? kind : 'operator',
      tier,
      reason,
      neededTinybars: amount.toString(),
      remainingTinybars: remainingTinybars.toString(),
      ...(!tooLarge && { resetsAt: new Date(resetsAtMs).toISOString() }),
    },
  });
}
