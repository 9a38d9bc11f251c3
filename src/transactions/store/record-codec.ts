import type { Spender } from '../../budget/plans/spending-plan.js';
import { fromStored, toStored } from '../../budget/stored-json.js';
import type { Failure } from '../pool/failure.js';

/** What the pool stores about a transaction under its hash. `raw` is the signed transaction in hex. */
export type TransactionRecord =
  | { state: 'pending'; raw: string; spender?: Spender }
  | { state: 'executed'; raw: string }
  /** Records of earlier releases have no `sender`, `nonce` and `droppedAtMs`. */
  | { state: 'failed'; failure: Failure; sender?: string; nonce?: number; droppedAtMs?: number };

/**
 * Earlier releases did not store `superseded`, so for their records it is inferred from the failure message with this
 * pattern.
 */
const SUPERSEDED_MESSAGE = /^(replaced by transaction|nonce too low|transaction rejected: WRONG_NONCE)/;

export const encodeRecord = (record: TransactionRecord): string => toStored(record);

export function decodeRecord(text: string): TransactionRecord {
  const record = fromStored(text) as TransactionRecord;
  if (record.state === 'failed' && record.sender === undefined && SUPERSEDED_MESSAGE.test(record.failure.message))
    record.failure.superseded = true;
  return record;
}
