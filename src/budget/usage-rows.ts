// These functions decide in which rows of the daily usage (src/usage) a transaction is counted.

import type { CallCounter } from '../usage/call-counter.js';
import { GENERAL, UNATTRIBUTED, type RowIds } from '../usage/totals.js';
import type { BudgetObserver, Refused } from './budget-observer.js';
import type { Hold } from './ledger/ledger.js';
import type { Spender } from './plans/spending-plan.js';

/**
 * Returns the id of the plan under which a sender's usage is recorded. The automatic plans of general users share one
 * row, so that the stored usage does not grow with the number of addresses and IPs.
 */
export function usagePlanIdOf({ tier, plans }: Spender): string {
  const isConfigured = tier !== 'BASIC' || plans.every(({ source }) => source === 'file' || source === 'admin');
  return (isConfigured ? plans[0]?.id : undefined) ?? GENERAL;
}

/** Returns the rows for a fee, given the budget hold that was placed for its transaction, if there is one. */
export function rowsOfFee(hold: Hold | undefined): RowIds {
  if (!hold) return { key: UNATTRIBUTED, plan: UNATTRIBUTED };
  const { keyId = GENERAL, usagePlanId, tier, planIds } = hold.owner;
  if (usagePlanId !== undefined) return { key: keyId, plan: usagePlanId };
  // An earlier release placed this hold. It recorded neither the key, nor whether a BASIC plan is a configured one.
  return { key: UNATTRIBUTED, plan: (tier === 'BASIC' ? undefined : planIds[0]) ?? UNATTRIBUTED };
}

/** Extends an observer, so that it also counts each transaction that the budget refuses in the daily usage. */
export function withRefusalCounts<Observer extends BudgetObserver>(
  observer: Observer,
  usage: Pick<CallCounter, 'countRefusal'>,
): Observer {
  return {
    ...observer,
    refused(refused: Refused) {
      const { spender, shadow } = refused;
      if (!shadow) usage.countRefusal({ keyId: spender.keyId, spendingPlanId: usagePlanIdOf(spender) });
      observer.refused(refused);
    },
  };
}
