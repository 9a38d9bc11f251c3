import type { BudgetObserver, Refused } from '../budget/budget-observer.js';
import { planAccount } from '../budget/ledger/ledger.js';
import { planIdsOf, shareIdsOf } from '../budget/plans/spending-plan.js';
import { formatHbar } from '../hedera/units.js';
import { ErrorCode } from '../rpc/errors.js';
import type { SendObserver } from '../transactions/send-observer.js';
import type { History } from './history.js';

const SHARED_LIMITS = {
  operator: 'the whole budget',
  reserve: 'the budget for BASIC plans',
  basic_hourly: 'the hourly limit for BASIC plans',
  transaction: 'the limit for one transaction',
};

/** Of two plans, or two shares of one, the first is the address's and the second the IP's. */
function limitOf({ excess: { kind, account }, spender }: Refused): { name: string; planId?: string } {
  const [planId, ipPlanId] = spender.plans.map(({ id }) => id);
  const ipId = kind === 'sender' ? shareIdsOf(spender)[1] : ipPlanId;
  const ofIp = ipId !== undefined && account === planAccount(ipId);
  if (kind === 'plan')
    return ofIp
      ? { name: "its IP's plan", planId: ipPlanId }
      : { name: spender.sponsored ? `the sponsoring plan ${planId ?? ''}` : 'its plan', planId };
  if (kind === 'sender') return { name: `${ofIp ? "its IP's" : 'its'} share of the plan ${planId ?? ''}`, planId };
  return { name: SHARED_LIMITS[kind], planId };
}

/** Turns what the budget and the send path report into the history's records. */
export function recorder(history: History): BudgetObserver & SendObserver {
  return {
    refused(refused) {
      const { excess, spender, sender, ethereumHash, neededTinybars, shadow } = refused;
      const { kind: limit, reason, remainingTinybars, limitTinybars } = excess;
      const { name, planId } = limitOf(refused);
      const whole = `${formatHbar(limitTinybars)} HBAR`;
      const room =
        reason === 'too_large' ? `is limited to ${whole}` : `has ${formatHbar(remainingTinybars)} of ${whole} left`;
      const held = reason === 'held' ? ' while other transactions are in flight' : '';
      const message = `${name} ${room}${held}, and it needs ${formatHbar(neededTinybars)}`;
      history.addRefusal({
        ...{ outcome: shadow ? 'shadow' : 'refused', sender, ethereumHash, planId, tier: spender.tier, limit, reason },
        ...{ neededTinybars, remainingTinybars, limitTinybars, message },
      });
      if (!shadow) history.addStep(ethereumHash, { event: 'refused', sender, planId, message });
    },

    charged({ ethereumHash, transactionId, operation, status, amountTinybars: chargedTinybars, planId }) {
      history.addStep(ethereumHash, { event: 'charged', transactionId, operation, status, chargedTinybars, planId });
    },

    submitted(hash, { transactionId, operation, node, code: status, holdTinybars }) {
      history.addStep(hash, { event: 'submitted', transactionId, operation, node, status, holdTinybars });
    },

    changed(sender, { admitted, ended }) {
      if (admitted) history.addStep(admitted.hash, { event: 'queued', sender, nonce: admitted.nonce });
      for (const { entry, outcome } of ended) {
        if (outcome === 'executed') history.addStep(entry.hash, { event: 'executed' });
        // The budget tells of its own refusals, and with the amounts.
        else if (outcome.code !== ErrorCode.hbarLimit) {
          const { message, hederaStatus: status } = outcome;
          history.addStep(entry.hash, { event: 'dropped', status, message });
          // One that ends as another arrives was replaced, as its sender wished.
          if (entry.nonce === admitted?.nonce) continue;
          const [planId] = planIdsOf(entry.planIds);
          history.addRefusal({ outcome: 'dropped', sender, ethereumHash: entry.hash, planId, reason: status, message });
        }
      }
    },
  };
}
