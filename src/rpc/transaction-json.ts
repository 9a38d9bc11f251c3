import { smallest } from '../values/bigints.js';
import { fitBytes, quantity } from './hex.js';
import type { TransactionFields } from './transaction-codec.js';

/** A mined transaction's position in the chain, and the gas price that it paid in weibar (Hedera's wei). */
export interface Inclusion {
  blockHash: string;
  blockNumber: bigint;
  blockTimestamp: bigint;
  transactionIndex: number;
  effectiveGasPrice: bigint;
}

/** A transaction in JSON-RPC format. Only the properties that the relay's own code reads are typed. */
export interface TransactionJson extends Record<string, unknown> {
  accessList?: TransactionFields['accessList'];
  value: string;
  input: string;
  gas: string;
}

const MAX_WORD = 2n ** 256n - 1n;
const uint256 = (value: bigint): string => quantity(smallest(value, MAX_WORD));

/**
 * Returns the `v` to report to clients. When `v` does not encode a chain id, Hedera only looks at whether it is odd or
 * even, but clients accept just two values. So `v` is normalised to 0 or 1 in a typed transaction, and to 27 or 28 in a
 * legacy transaction (where a `v` of 0 is left as it is).
 */
function normalisedV({ type, v }: TransactionFields): bigint {
  if (type > 0) return v % 2n;
  return v === 0n || v >= 35n ? v : 28n - (v % 2n);
}

/**
 * Formats a transaction for a JSON-RPC response. Without `inclusion`, the transaction is reported as pending.
 *
 * Hedera executes some transactions whose fields are longer than Ethereum allows. Such fields are capped or truncated
 * here, because a client that cannot parse one transaction rejects the whole block.
 */
export function transactionJson(
  fields: TransactionFields,
  { hash, from }: { hash: string; from: string },
  inclusion?: Inclusion,
): TransactionJson {
  const { type, chainId, offer } = fields;
  const v = normalisedV(fields);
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
    // In types 0 and 1, `gasPrice` is a signed field, so report the signed value rather than the price that was paid.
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
