import type { TransactionRule } from '../../../engine/schedules/signers.js';
import { TRANSACTION_TYPES } from '../services/transaction-types.js';

/** Applies any transaction that does not run the EVM. Schedules use this to learn which keys must sign. */
export const nativeRule: TransactionRule = (op, body) => {
  TRANSACTION_TYPES.find(({ field }) => body[field])?.rule?.(op, body);
};
