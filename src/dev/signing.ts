import { RLP, type NestedUint8Array } from '@ethereumjs/rlp';
import { keccak_256 } from '@noble/hashes/sha3.js';
import secp256k1 from 'secp256k1';
import { WEIBARS_PER_TINYBAR } from '../hedera/units.js';
import { fromHex, toHex } from '../rpc/hex.js';
import { addressOfPublicKey, encodeTransaction, keccak256, type TransactionFields } from '../rpc/transaction-codec.js';
import type { SignedTransaction } from '../transactions/precheck/signed-transaction.js';

type UnsignedTransaction = Omit<TransactionFields, 'v' | 'r' | 's'> & { chainId: bigint };

export const addressOf = (privateKey: string): string =>
  addressOfPublicKey(secp256k1.publicKeyCreate(fromHex(privateKey)));

/** 65 bytes: r, s, and 27 or 28. */
export function signDigest(digest: Uint8Array, privateKey: string): string {
  const { signature, recid } = secp256k1.ecdsaSign(digest, fromHex(privateKey));
  return toHex(Buffer.concat([signature, Buffer.of(27 + recid)]));
}

export function signMessage(message: Uint8Array, privateKey: string): string {
  const prefix = Buffer.from(`\x19Ethereum Signed Message:\n${message.length}`);
  return signDigest(keccak_256(Buffer.concat([prefix, message])), privateKey);
}

function digestOf(unsigned: UnsignedTransaction): Uint8Array {
  // In EIP-155's form the chain id and two zeros stand where the signature will.
  const encoded = encodeTransaction({ ...unsigned, v: unsigned.chainId, r: 0n, s: 0n });
  if (unsigned.type === 0) return keccak_256(encoded);
  const items = (RLP.decode(encoded.subarray(1)) as NestedUint8Array).slice(0, -3);
  return keccak_256(Buffer.concat([encoded.subarray(0, 1), RLP.encode(items)]));
}

/**
 * Without a key, `r` is the sender, which keeps two senders' hashes apart, and `s` is zero, from which nobody can
 * recover a wrong sender.
 */
export function signTransaction(unsigned: UnsignedTransaction, sender: string, privateKey?: string): SignedTransaction {
  const signed = privateKey === undefined ? undefined : secp256k1.ecdsaSign(digestOf(unsigned), fromHex(privateKey));
  const half = (start: number): bigint | undefined =>
    signed && BigInt(toHex(signed.signature.subarray(start, start + 32)));
  const v = BigInt(signed?.recid ?? 0) + (unsigned.type === 0 ? 35n + 2n * unsigned.chainId : 0n);
  const fields = { ...unsigned, v, r: half(0) ?? BigInt(sender), s: half(32) ?? 0n };
  const bytes = encodeTransaction(fields);
  return {
    ...{ ...fields, sender, bytes, raw: toHex(bytes), hash: keccak256(bytes) },
    valueTinybars: fields.value / WEIBARS_PER_TINYBAR,
    offerTinybars: fields.offer / WEIBARS_PER_TINYBAR,
  };
}
