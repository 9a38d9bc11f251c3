import type { Charge } from './ledger/ledger.js';
import type { Spender } from './plans/spending-plan.js';
import type { Excess } from './refusal.js';

export interface Refused {
  excess: Excess;
  spender: Spender;
  sender: string;
  ethereumHash: string;
  neededTinybars: bigint;
  /** True in shadow mode, where the budget only reports refusals, so the transaction was sent anyway. */
  shadow: boolean;
}

/** A listener for the budget's refusals and charges. Its methods must not throw or block. */
export interface BudgetObserver {
  refused(refused: Refused): void;
  charged(charge: Charge): void;
}
