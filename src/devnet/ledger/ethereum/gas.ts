import { max } from '../encoding.js';
import type { AccessList, Authorization } from './ethereum-transaction.js';

export const BASE_GAS = 21_000n;

export interface GasInput {
  to?: string;
  data: Uint8Array;
  accessList?: AccessList;
  authorizations?: Authorization[];
}

/** EIP-7623's unit: one for a zero byte, and four for any other. */
const tokensIn = (data: Uint8Array): bigint => BigInt(data.reduce((sum, byte) => sum + (byte === 0 ? 1 : 4), 0));

/** What is taken before any code runs. Unlike Ethereum, Hedera charges for an access list only since Pectra. */
export function intrinsicGas({ to, data, accessList = [], authorizations = [] }: GasInput, pectra: boolean): bigint {
  const creation = to === undefined ? 32_000 + 2 * Math.ceil(data.length / 32) : 0;
  const listed = pectra ? accessList.reduce((gas, { storageKeys }) => gas + 2400 + 1900 * storageKeys.length, 0) : 0;
  return BASE_GAS + 4n * tokensIn(data) + BigInt(creation + listed + 25_000 * authorizations.length);
}

/** The least that a transaction is billed, whatever it runs and is refunded. */
export function floorGas({ data }: GasInput, pectra: boolean): bigint {
  return pectra ? BASE_GAS + 10n * tokensIn(data) : 0n;
}

/** The lowest gas limit that a node takes. */
export function minimumGas(input: GasInput, pectra: boolean): bigint {
  return max(intrinsicGas(input, pectra), floorGas(input, pectra));
}

/** What the payer is charged when the throttle on EVM work turns a transaction away. */
export function throttledGas(input: GasInput, pectra: boolean): bigint {
  return pectra ? minimumGas(input, pectra) : BASE_GAS + 4n * tokensIn(input.data);
}
