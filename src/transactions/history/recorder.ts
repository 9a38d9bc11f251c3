import type { BudgetObserver, Refused } from '../../budget/budget-observer.js';
import { planAccount } from '../../budget/ledger/ledger.js';
import { planIdsOf, shareIdsOf } from '../../budget/plans/spending-plan.js';
import { formatHbar } from '../../hedera/units.js';
import { ErrorCode } from '../../rpc/errors.js';
import type { SendObserver } from '../send-observer.js';
import type { History } from './history.js';

const SHARED_LIMIT_NAMES = {
  operator: 'the whole budget',
  reserve: 'the budget for BASIC plans',
  basic_hourly: 'the hourly limit for BASIC plans',
  basic_large: "the allowance for general users' large transactions",
  basic_retry: "the allowance for general users' retries",
  transaction: 'the limit for one transaction',
};

/**
 * Returns a readable name for the spending limit that the transaction exceeded, and the id of the plan involved. A
 * transaction can count against two plans, one for the sender's address and one for the sender's IP, in that order.
 */
function describeLimit({ excess: { kind, account }, spender }: Refused): { name: string; planId?: string } {
  const [planId, ipPlanId] = spender.plans.map(({ id }) => id);
  const ipId = kind === 'sender' ? shareIdsOf(spender)[1] : ipPlanId;
  const isIpLimit = ipId !== undefined && account === planAccount(ipId);
  if (kind === 'plan')
    return isIpLimit
      ? { name: "its IP's plan", planId: ipPlanId }
      : { name: spender.sponsored ? `the sponsoring plan ${planId ?? ''}` : 'its plan', planId };
  if (kind === 'sender') return { name: `${isIpLimit ? "its IP's" : 'its'} share of the plan ${planId ?? ''}`, planId };
  return { name: SHARED_LIMIT_NAMES[kind], planId };
}

/** Creates an observer that records events from the budget and the send path in the history. */
export function recorder(history: History): BudgetObserver & SendObserver {
  return {
    refused(refused) {
      const { excess, spender, sender, ethereumHash, neededTinybars, shadow } = refused;
      const { kind: limit, reason, remainingTinybars, limitTinybars } = excess;
      const { name, planId } = describeLimit(refused);
      const limitText = `${formatHbar(limitTinybars)} HBAR`;
      const remainingText =
        reason === 'too_large'
          ? `is limited to ${limitText}`
          : `has ${formatHbar(remainingTinybars)} of ${limitText} left`;
      const held = reason === 'held' ? ' while other transactions are in flight' : '';
      const message = `${name} ${remainingText}${held}, and it needs ${formatHbar(neededTinybars)}`;
      history.addRefusal({
        outcome: shadow ? 'shadow' : 'refused',
        sender,
        ethereumHash,
        planId,
        tier: spender.tier,
        limit,
        reason,
        neededTinybars,
        remainingTinybars,
        limitTinybars,
        message,
      });
      if (!shadow) history.addStep(ethereumHash, { event: 'refused', sender, planId, message });
    },

    charged(charge) {
      const { ethereumHash, transactionId, operation, status, amountTinybars: chargedTinybars, planId } = charge;
      history.addCharge(charge);
      history.addStep(ethereumHash, { event: 'charged', transactionId, operation, status, chargedTinybars, planId });
    },

    submitted(hash, { transactionId, operation, node, code: status, holdTinybars }) {
      history.addStep(hash, { event: 'submitted', transactionId, operation, node, status, holdTinybars });
    },

    changed(sender, { admitted, ended }) {
      if (admitted) history.addStep(admitted.hash, { event: 'queued', sender, nonce: admitted.nonce });
      for (const { entry, outcome } of ended) {
        if (outcome === 'executed') history.addStep(entry.hash, { event: 'executed' });
        // Skip budget refusals here, because `refused` above records them, together with the amounts.
        else if (outcome.code !== ErrorCode.hbarLimit) {
          const { message, hederaStatus: status } = outcome;
          history.addStep(entry.hash, { event: 'dropped', status, message });
          // A transaction that its sender replaced with another one of the same nonce is not listed as a refusal.
          if (entry.nonce === admitted?.nonce) continue;
          const [planId] = planIdsOf(entry.planIds);
          history.addRefusal({ outcome: 'dropped', sender, ethereumHash: entry.hash, planId, reason: status, message });
        }
      }
    },
  };
}
