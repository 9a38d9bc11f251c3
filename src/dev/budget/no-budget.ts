import type { HbarLimitService } from '../../budget/hbar-limit-service.js';

const NOBODY = { tier: 'BASIC' as const, plans: [], keptFromReserve: false };

/**
 * A stand-in for the HBAR budget (the cap on the relay's fee spending), used when there is no cap. The real budget
 * tracks spending even without a cap, and would slow down every revert by reloading past fees.
 */
export const NO_BUDGET: Pick<HbarLimitService, keyof HbarLimitService> = {
  fundsOf: () =>
    Promise.resolve({
      spender: NOBODY,
      basic: false,
      planIds: [],
      refusalOf: () => undefined,
      keepPlans: () => undefined,
    }),
  spenderFor: () => Promise.resolve(NOBODY),
  refreshed: (spender) => Promise.resolve(spender),
  hold: () => Promise.resolve({}),
  waitAndHold: () => Promise.resolve({}),
  release: () => Promise.resolve(),
  noteReceipt: () => undefined,
};
