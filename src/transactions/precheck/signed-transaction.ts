import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { invalidParams, refused, type RpcError } from '../../rpc/errors.js';
import { fromHex } from '../../rpc/hex.js';
import {
  decodeTransaction,
  keccak256,
  MalformedTransaction,
  recoverSender,
  type TransactionFields,
} from '../../rpc/transaction-codec.js';

export interface SignedTransaction extends TransactionFields {
  /** The signed transaction in hex, exactly as the sender submitted it. */
  raw: string;
  bytes: Uint8Array;
  hash: string;
  sender: string;
  /** The value and the offered gas price as a consensus node reads them: rounded down to whole tinybar. */
  valueTinybars: bigint;
  offerTinybars: bigint;
}

const SECP256K1_HALF_ORDER = 0x7fffffffffffffffffffffffffffffff5d576e7357a4501ddfe92f46681b20a0n;

/** The keyless deployment of the standard CREATE2 factory. Its gas price is fixed and too low, so nodes multiply it. */
const DETERMINISTIC_DEPLOYER = {
  hash: '0xeddf9e61fb9d8f5111840daef55e5fde0041f5702856532cdbb5a02998033d26',
  factor: 100n,
};

/**
 * Decodes a signed transaction from lower-case hex and recovers its sender, or returns the reason why it is invalid.
 */
export function readSignedTransaction(raw: string): SignedTransaction | RpcError {
  const bytes = fromHex(raw);
  let fields: TransactionFields;
  try {
    fields = decodeTransaction(bytes);
  } catch (error) {
    if (!(error instanceof MalformedTransaction)) throw error;
    return bytes[0] === 3 ? refused(`${error.message}: Hedera has no blobs`) : invalidParams(error.message);
  }
  // Reject a signature with a high `s`. Anyone can flip a signature to that form, which would give the same transaction
  // a second hash.
  const sender = fields.s > SECP256K1_HALF_ORDER ? undefined : recoverSender(fields);
  if (sender === undefined) return refused('invalid sender: invalid transaction v, r, s values');
  const hash = keccak256(bytes);
  return {
    ...fields,
    raw,
    bytes,
    hash,
    sender,
    valueTinybars: fields.value / WEIBARS_PER_TINYBAR,
    offerTinybars:
      (fields.offer / WEIBARS_PER_TINYBAR) *
      (hash === DETERMINISTIC_DEPLOYER.hash ? DETERMINISTIC_DEPLOYER.factor : 1n),
  };
}
