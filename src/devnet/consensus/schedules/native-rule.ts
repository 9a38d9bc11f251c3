import type { TransactionRule } from '../../../engine/schedules/signature-check.js';
import { checkCreationSignatures } from '../services/contract-creation.js';
import { TRANSACTION_TYPES } from '../services/transaction-types.js';

/**
 * Applies a transaction's rules, except for those that need the EVM. To learn which keys must sign a scheduled
 * transaction, `checkSignatures` runs this function as far as its signature check.
 */
export const nativeRule: TransactionRule = (op, body) => {
  if (body.contractCreateInstance) checkCreationSignatures(op, body.contractCreateInstance);
  TRANSACTION_TYPES.find(({ field }) => body[field])?.rule?.(op, body);
};
