import { quantity } from './hex.js';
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
  value: string;
  input: string;
  gas: string;
}

/** A transaction as JSON-RPC shows it. Without `inclusion` it is pending. */
export function transactionJson(
  fields: TransactionFields,
  { hash, from }: { hash: string; from: string },
  inclusion?: Inclusion,
): TransactionJson {
  const { type, chainId, offer, v } = fields;
  return {
    blockHash: inclusion?.blockHash ?? null,
    blockNumber: inclusion ? quantity(inclusion.blockNumber) : null,
    blockTimestamp: inclusion ? quantity(inclusion.blockTimestamp) : null,
    transactionIndex: inclusion ? quantity(inclusion.transactionIndex) : null,
    hash,
    type: quantity(type),
    chainId: chainId === null ? undefined : quantity(chainId),
    from,
    to: fields.to,
    nonce: quantity(fields.nonce),
    value: quantity(fields.value),
    input: fields.data,
    gas: quantity(fields.gasLimit),
    // Before type 2 the price is part of what was signed, so it must stand as it was offered.
    gasPrice: quantity(type >= 2 && inclusion ? inclusion.effectiveGasPrice : offer),
    ...(type >= 2 && { maxFeePerGas: quantity(offer), maxPriorityFeePerGas: quantity(fields.maxPriorityFeePerGas) }),
    ...(type >= 1 && { accessList: fields.accessList, yParity: quantity(v) }),
    ...(type === 4 && {
      authorizationList: fields.authorizationList.map(({ address, ...numbers }) => ({
        address,
        ...Object.fromEntries(Object.entries(numbers).map(([name, value]) => [name, quantity(value)])),
      })),
    }),
    v: quantity(v),
    r: quantity(fields.r),
    s: quantity(fields.s),
  };
}
