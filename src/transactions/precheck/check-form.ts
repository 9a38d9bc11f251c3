import type { Config } from '../../config/load-config.js';
import { refused, type RpcError } from '../../rpc/errors.js';
import type { SignedTransaction } from './signed-transaction.js';

export type FormLimits = Pick<
  Config,
  'CHAIN_ID' | 'TX_TYPE_4_ENABLED' | 'CALL_DATA_SIZE_LIMIT' | 'MAX_TRANSACTION_GAS_LIMIT'
>;

const MAX_INIT_CODE_BYTES = 49_152;

/** The size precheck. It is separate from `checkForm` so that it can run before the bytes are decoded. */
export function checkSize(size: number, limit: number): RpcError | undefined {
  return size > limit ? refused(`oversized data: transaction size ${size}, limit ${limit}`) : undefined;
}

/** The prechecks that need nothing but the transaction. */
export function checkForm(transaction: SignedTransaction, limits: FormLimits): RpcError | undefined {
  const { type, chainId, to, value, gasLimit, offer, maxPriorityFeePerGas } = transaction;
  const dataBytes = transaction.data.length / 2 - 1;

  if (type === 4 && !limits.TX_TYPE_4_ENABLED) return refused('transaction type not supported');
  if (type === 4 && (to === null || transaction.authorizationList.length === 0)) {
    return refused('EIP-7702 transaction must have a recipient and at least one authorization');
  }
  // Hedera accepts a legacy transaction without a chain id, and treats chain id 0 in a typed transaction the same way.
  if (chainId !== (type === 0 ? null : 0n) && chainId !== BigInt(limits.CHAIN_ID)) {
    return refused(`invalid chain id for signer: have ${chainId} want ${limits.CHAIN_ID}`);
  }
  if (dataBytes > limits.CALL_DATA_SIZE_LIMIT) {
    return refused(`oversized data: call data size ${dataBytes}, limit ${limits.CALL_DATA_SIZE_LIMIT}`);
  }
  if (to === null && dataBytes === 0) return refused('contract creation without any data provided');
  if (to === null && dataBytes > MAX_INIT_CODE_BYTES) {
    return refused(`max initcode size exceeded: code size ${dataBytes}, limit ${MAX_INIT_CODE_BYTES}`);
  }
  if (gasLimit > limits.MAX_TRANSACTION_GAS_LIMIT) {
    return refused(`exceeds block gas limit: gas ${gasLimit}, limit ${limits.MAX_TRANSACTION_GAS_LIMIT}`);
  }
  if (maxPriorityFeePerGas > offer) return refused('max priority fee per gas higher than max fee per gas');
  if (value > 0n && transaction.valueTinybars === 0n) {
    return refused(
      `value too small: ${value} wei is less than one tinybar (10000000000 wei), the least that Hedera moves`,
    );
  }
  if (transaction.nonce > Number.MAX_SAFE_INTEGER) return refused(`nonce too high: tx nonce ${transaction.nonce}`);
  return undefined;
}
