import type { proto } from '@hiero-ledger/proto';
import { toAccountId, toTimestamp } from './protobuf.js';

/**
 * Hedera's id for a transaction. The sender chooses `payer` and `validStart`. Transactions that the network derives
 * from the submitted one share those two fields, and differ in `nonce` and `scheduled`.
 */
export interface TransactionId {
  payer: number;
  validStart: bigint;
  /** Unrelated to an Ethereum account's nonce. Defaults to 0. */
  nonce?: number;
  /** Set for the transaction that a schedule runs. `payer` is then the schedule's creator, who need not pay for it. */
  scheduled?: boolean;
}

export function toTransactionId({ payer, validStart, nonce, scheduled }: TransactionId): proto.ITransactionID {
  return { accountID: toAccountId(payer), transactionValidStart: toTimestamp(validStart), nonce, scheduled };
}
