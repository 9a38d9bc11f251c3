import type { Charge } from './ledger/ledger.js';
import type { Spender } from './plans/spending-plan.js';
import type { Excess } from './refusal.js';

export interface Refused {
  excess: Excess;
  spender: Spender;
  sender: string;
  ethereumHash: string;
  neededTinybars: bigint;
  /** It was let through all the same. */
  shadow: boolean;
}

/** Hears what the budget has decided. It must neither throw nor wait. */
export interface BudgetObserver {
  refused(refused: Refused): void;
  charged(charge: Charge): void;
}
