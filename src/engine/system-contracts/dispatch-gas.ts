import { max } from '../formats/encoding.js';
import { gasFor, HBAR_EQUIVALENT, priceOf, Prices, type Usage } from '../prices.js';

/**
 * Returns the gas that a system contract charges for an operation. Hedera computes the fee that the operation would
 * cost as a transaction of its own, and converts that fee to gas. It never charges less than `minimum` tinycents, which
 * is normally the published price of the operation.
 */
export function dispatchGas({ centEquivalent }: Prices, usage: Usage, minimum = priceOf(usage.kind)): bigint {
  // Ignore congestion, because it multiplies the fee and the gas price by the same factor. Hedera rounds the fee down
  // to whole tinybar before it converts the fee to gas. Do the same here, so that the gas matches exactly.
  const tinybars = new Prices(centEquivalent, 1n).fee(usage).total;
  return gasFor(max(minimum, (tinybars * BigInt(centEquivalent)) / BigInt(HBAR_EQUIVALENT)));
}
