import { keccak_256 } from '@noble/hashes/sha3.js';
import secp256k1 from 'secp256k1';
import { WEIBARS_PER_TINYBAR } from '../hedera/units.js';
import { fromHex, toHex } from '../rpc/hex.js';
import {
  addressOfPublicKey,
  encodeTransaction,
  keccak256,
  signFields,
  vOffset,
  type UnsignedFields,
} from '../rpc/transaction-codec.js';
import type { SignedTransaction } from '../transactions/precheck/signed-transaction.js';

export const addressOf = (privateKey: string): string =>
  addressOfPublicKey(secp256k1.publicKeyCreate(fromHex(privateKey)));

/** Signs a digest, and returns the 65-byte signature in hex: r, s and v, where v is 27 or 28. */
export function signDigest(digest: Uint8Array, privateKey: string): string {
  const { signature, recid } = secp256k1.ecdsaSign(digest, fromHex(privateKey));
  return toHex(Buffer.concat([signature, Buffer.of(27 + recid)]));
}

/** Signs a message with the EIP-191 prefix, as `personal_sign` does. */
export function signMessage(message: Uint8Array, privateKey: string): string {
  const prefix = Buffer.from(`\x19Ethereum Signed Message:\n${message.length}`);
  return signDigest(keccak_256(Buffer.concat([prefix, message])), privateKey);
}

/**
 * Signs and encodes a transaction.
 *
 * An impersonated sender has no `privateKey`, so its transaction gets a fake signature. `r` is the sender's address,
 * which gives identical transactions from two senders different hashes. `s` is the invalid value zero, which makes
 * signature recovery fail instead of returning the wrong sender.
 */
export function signTransaction(unsigned: UnsignedFields, sender: string, privateKey?: string): SignedTransaction {
  const fields =
    privateKey === undefined
      ? { ...unsigned, v: vOffset(unsigned), r: BigInt(sender), s: 0n }
      : signFields(unsigned, fromHex(privateKey));
  const bytes = encodeTransaction(fields);
  return {
    ...fields,
    sender,
    bytes,
    raw: toHex(bytes),
    hash: keccak256(bytes),
    valueTinybars: fields.value / WEIBARS_PER_TINYBAR,
    offerTinybars: fields.offer / WEIBARS_PER_TINYBAR,
  };
}
