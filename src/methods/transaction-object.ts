import * as z from 'zod';
import { refused } from '../rpc/errors.js';
import { address, bytes, hash, optional, uint } from './params.js';

const amount = optional(uint(256));
const anyList = optional(z.array(z.unknown()));

/** The transaction object of `eth_call` and similar methods. As in geth, unknown fields are ignored. */
export const transactionObject = z.object(
  {
    from: optional(address),
    to: optional(address),
    gas: optional(uint(64)),
    value: amount,
    data: optional(bytes),
    input: optional(bytes),
    nonce: optional(uint(64)),
    chainId: amount,
    gasPrice: amount,
    maxFeePerGas: amount,
    maxPriorityFeePerGas: amount,
    accessList: optional(z.array(z.object({ address, storageKeys: z.array(hash) }))),
    authorizationList: anyList,
    blobVersionedHashes: anyList,
  },
  'expected a transaction object',
);

const slots = optional(z.record(hash, hash, 'expected an object from 32-byte slots to 32-byte values'));
export const accountOverride = z.strictObject(
  { balance: amount, nonce: optional(uint(64)), code: optional(bytes), state: slots, stateDiff: slots },
  'expected an object of balance, nonce, code, and state or stateDiff',
);

/** Throws if the transaction object has conflicting fields, another chain's id, or an unsupported transaction type. */
export function checkTransactionObject(
  { data, input, ...rest }: z.output<typeof transactionObject>,
  chainId: number,
): void {
  if (data !== undefined && input !== undefined && data !== input) {
    throw refused('both "data" and "input" are set and not equal. Please use "input" to pass transaction call data');
  }
  if (rest.gasPrice !== undefined && (rest.maxFeePerGas ?? rest.maxPriorityFeePerGas) !== undefined) {
    throw refused('both gasPrice and (maxFeePerGas or maxPriorityFeePerGas) specified');
  }
  if (rest.chainId !== undefined && rest.chainId !== BigInt(chainId)) {
    throw refused(`chainId does not match node's (have=${rest.chainId}, want=${chainId})`);
  }
  if (rest.authorizationList?.length || rest.blobVersionedHashes?.length)
    throw refused('transaction type not supported');
}
