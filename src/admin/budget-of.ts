import type { Budget } from '../budget/create-budget.js';
import { AdminError } from './admin-error.js';
import type { AdminParts } from './admin-parts.js';

export function budgetOf({ budget }: AdminParts): Budget {
  if (!budget) throw new AdminError(404, 'this relay is read-only, so it has no budget and no plans');
  return budget;
}
