import { max } from '../formats/encoding.js';
import type { AccessList, Authorization } from './ethereum-transaction.js';

export const BASE_GAS = 21_000n;

export interface GasInput {
  to?: string;
  data: Uint8Array;
  accessList?: AccessList;
  authorizations?: Authorization[];
}

/** Counts call data in EIP-7623 "tokens": one for each zero byte, and four for each other byte. */
const tokensIn = (data: Uint8Array): bigint => BigInt(data.reduce((sum, byte) => sum + (byte === 0 ? 1 : 4), 0));

/**
 * Returns the gas that is charged before any code runs. Unlike Ethereum, Hedera charges for access lists only since
 * Pectra.
 */
export function intrinsicGas({ to, data, accessList = [], authorizations = [] }: GasInput, prague: boolean): bigint {
  const creation = to === undefined ? 32_000 + 2 * Math.ceil(data.length / 32) : 0;
  const listed = prague ? accessList.reduce((gas, { storageKeys }) => gas + 2400 + 1900 * storageKeys.length, 0) : 0;
  return BASE_GAS + 4n * tokensIn(data) + BigInt(creation + listed + 25_000 * authorizations.length);
}

/** Returns EIP-7623's gas floor: the minimum gas billed, regardless of execution and refunds. It is 0 before Pectra. */
export function floorGas({ data }: GasInput, prague: boolean): bigint {
  return prague ? BASE_GAS + 10n * tokensIn(data) : 0n;
}

/** Returns the lowest gas limit that a consensus node accepts for the transaction. */
export function minimumGas(input: GasInput, prague: boolean): bigint {
  return max(intrinsicGas(input, prague), floorGas(input, prague));
}

/** Returns the gas that is still charged when the network's gas rate limit rejects the transaction. */
export function throttledGas(input: GasInput, prague: boolean): bigint {
  return prague ? minimumGas(input, prague) : BASE_GAS + 4n * tokensIn(input.data);
}
