import { smallest } from './bigints.js';
import { fitBytes, quantity } from './hex.js';
import type { TransactionFields } from './transaction-codec.js';

/** Where a transaction ran, and at what price in weibar. */
export interface Inclusion {
  blockHash: string;
  blockNumber: bigint;
  blockTimestamp: bigint;
  transactionIndex: number;
  effectiveGasPrice: bigint;
}

/** The members that the relay itself reads back. */
export interface TransactionJson extends Record<string, unknown> {
  accessList?: TransactionFields['accessList'];
  value: string;
  input: string;
  gas: string;
}

const MAX_WORD = 2n ** 256n - 1n;
const uint256 = (value: bigint): string => quantity(smallest(value, MAX_WORD));

/** Hedera reads only the parity of a `v` that names no chain, where clients know just two values. */
function shownV({ type, v }: TransactionFields): bigint {
  if (type > 0) return v % 2n;
  return v === 0n || v >= 35n ? v : 28n - (v % 2n);
}

/**
 * A transaction as JSON-RPC shows it. Without `inclusion` it is pending. Hedera runs some with fields longer than
 * Ethereum allows. Those are cut to size here, since a client that meets one would refuse the whole block.
 */
export function transactionJson(
  fields: TransactionFields,
  { hash, from }: { hash: string; from: string },
  inclusion?: Inclusion,
): TransactionJson {
  const { type, chainId, offer } = fields;
  const v = shownV(fields);
  return {
    blockHash: inclusion?.blockHash ?? null,
    blockNumber: inclusion ? quantity(inclusion.blockNumber) : null,
    blockTimestamp: inclusion ? quantity(inclusion.blockTimestamp) : null,
    transactionIndex: inclusion ? quantity(inclusion.transactionIndex) : null,
    hash,
    type: quantity(type),
    chainId: chainId === null ? undefined : uint256(chainId),
    from,
    to: fields.to,
    nonce: quantity(fields.nonce),
    value: uint256(fields.value),
    input: fields.data,
    gas: quantity(fields.gasLimit),
    // Before type 2 the price is part of what was signed, so it must stand as it was offered.
    gasPrice: uint256(type >= 2 && inclusion ? inclusion.effectiveGasPrice : offer),
    ...(type >= 2 && { maxFeePerGas: uint256(offer), maxPriorityFeePerGas: uint256(fields.maxPriorityFeePerGas) }),
    ...(type >= 1 && {
      accessList: fields.accessList.map(({ address, storageKeys }) => ({
        address: fitBytes(address, 20),
        storageKeys: storageKeys.map((key) => fitBytes(key, 32)),
      })),
      yParity: uint256(v),
    }),
    ...(type === 4 && {
      authorizationList: fields.authorizationList.map(({ address, ...numbers }) => ({
        address: fitBytes(address, 20),
        ...Object.fromEntries(Object.entries(numbers).map(([name, value]) => [name, uint256(value)])),
      })),
    }),
    v: uint256(v),
    r: uint256(fields.r),
    s: uint256(fields.s),
  };
}
