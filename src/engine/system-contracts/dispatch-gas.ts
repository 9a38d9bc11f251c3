import { max } from '../formats/encoding.js';
import { gasFor, HBAR_EQUIVALENT, priceOf, Prices, type Usage } from '../prices.js';

/**
 * Returns the gas that a system contract charges for an operation. Hedera computes the fee that the operation would
 * cost as a transaction of its own, and converts that fee to gas. It never charges less than `minimum` tinycents, which
 * is normally the published price of the operation.
 */
export function dispatchGas({ centEquivalent }: Prices, usage: Usage, minimum = priceOf(usage.kind)): bigint {
  // Congestion raises fees and the price of gas alike, so leave it out. The fee is in whole tinybar, so converting it
  // back to tinycents can give slightly less than the price. That rounding shows in the gas.
  const tinybars = new Prices(centEquivalent, 1n).fee(usage).total;
  return gasFor(max(minimum, (tinybars * BigInt(centEquivalent)) / BigInt(HBAR_EQUIVALENT)));
}
