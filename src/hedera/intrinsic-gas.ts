import { fromHex } from '../rpc/hex.js';

/** The gas that a transaction costs before any code runs. Hedera charges none for an access list. */
export function intrinsicGas(call: { data?: string; to?: string | null; authorizationList?: unknown[] }): bigint {
  const bytes = fromHex(call.data ?? '0x');
  const callData = bytes.reduce((gas, byte) => gas + (byte === 0 ? 4 : 16), 0);
  const creation = call.to ? 0 : 32_000 + 2 * Math.ceil(bytes.length / 32);
  return BigInt(21_000 + callData + creation + 25_000 * (call.authorizationList?.length ?? 0));
}
