import { largest } from '../values/bigints.js';
import { fromHex } from '../rpc/hex.js';

export interface GasRules {
  /** Whether the Pectra rules apply: access lists cost gas, and call data is subject to EIP-7623's gas floor. */
  pectra: boolean;
}

export interface GasInput {
  data?: string;
  to?: string | null;
  accessList?: { storageKeys: unknown[] }[];
  authorizationList?: unknown[];
}

interface RequiredGas {
  /** The gas that is charged before any code runs. */
  intrinsic: bigint;
  /** The part of `intrinsic` that pays for the access list. */
  accessList: bigint;
  /**
   * The lowest gas limit that a node accepts. If Hedera aborts a transaction, the account that submitted it is charged
   * for at most this much gas.
   */
  minimum: bigint;
}

export function requiredGas(call: GasInput, { pectra }: GasRules): RequiredGas {
  const bytes = fromHex(call.data ?? '0x');
  const tokens = bytes.reduce((sum, byte) => sum + (byte === 0 ? 1 : 4), 0);
  const creation = call.to ? 0 : 32_000 + 2 * Math.ceil(bytes.length / 32);
  const listed = pectra ? (call.accessList ?? []) : [];
  const accessList = listed.reduce((gas, { storageKeys }) => gas + 2400 + 1900 * storageKeys.length, 0);
  const intrinsic = BigInt(
    21_000 + 4 * tokens + creation + accessList + 25_000 * (call.authorizationList?.length ?? 0),
  );
  const floor = pectra ? BigInt(21_000 + 10 * tokens) : 0n;
  return { intrinsic, accessList: BigInt(accessList), minimum: largest(intrinsic, floor) };
}
