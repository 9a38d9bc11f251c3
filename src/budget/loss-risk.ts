// When a transaction reverts, its sender pays for at least 21,000 gas, which is 18 times the operator's base fee. So a
// stranger cannot cheaply use up the budget with ordinary transactions. This file recognises the other cases, in which
// the operator can lose more than the sender. For senders without a configured plan, those cases share one allowance
// (HBAR_BASIC_LARGE_PERCENT), so they cannot take the whole budget.

import { FLAT_FEE_BYTES } from './fee-bounds.js';

/**
 * Why an attempt to send a transaction can cost the operator more than it costs the sender.
 *
 * - `large`: Hedera charges the operator for each byte of a failed transaction, and for each byte of a file upload.
 * - `follower`: the transaction is sent before the previous nonce has a receipt. If the sender makes that one nonce
 *   fail, every transaction behind it fails too, and the operator pays for each.
 * - `retry`: the operator has already paid for a rejection at this nonce. A rejection costs the sender nothing and
 *   leaves the nonce unused, so it could be repeated without end.
 *
 * Any other attempt loses at most one base fee for each nonce, and using up a nonce costs the sender far more.
 */
export type LossRisk = 'large' | 'follower' | 'retry';

interface Attempt {
  /** The size of the signed transaction. */
  bytes: number;
  /** Whether the operator has chosen to pay for the transaction's gas. That risk is limited by other settings. */
  sponsored: boolean;
  follower?: boolean;
  retry?: boolean;
}

export function lossRiskOf({ bytes, sponsored, follower, retry }: Attempt): LossRisk | undefined {
  if (sponsored) return undefined;
  if (bytes > FLAT_FEE_BYTES) return 'large';
  if (follower) return 'follower';
  return retry ? 'retry' : undefined;
}
