import type { TransactionRule } from '../../../engine/schedules/signature-check.js';
import { checkCreationSignatures } from '../services/contract-creation.js';
import { TRANSACTION_TYPES } from '../services/transaction-types.js';

/** Applies a transaction without running the EVM. Schedules use this to learn which keys must sign. */
export const nativeRule: TransactionRule = (op, body) => {
  if (body.contractCreateInstance) checkCreationSignatures(op, body.contractCreateInstance);
  TRANSACTION_TYPES.find(({ field }) => body[field])?.rule?.(op, body);
};
