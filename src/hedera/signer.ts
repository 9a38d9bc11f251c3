import { createPrivateKey, createPublicKey, sign } from 'node:crypto';
import { keccak_256 } from '@noble/hashes/sha3.js';
import secp256k1 from 'secp256k1';
import type { PrivateKey } from '../config/values/private-key.js';

export interface Signer {
  curve: PrivateKey['curve'];
  /** The public key in the mirror node's format: raw for Ed25519, compressed for secp256k1. */
  publicKey: Uint8Array;
  sign(message: Uint8Array): Uint8Array;
}

const ED25519_PKCS8_HEAD = Buffer.from('302e020100300506032b657004220420', 'hex');

/**
 * Creates a signer that uses native code. The SDK's pure JavaScript signers would account for half the cost of a send.
 */
export function signerOf({ curve, secret }: PrivateKey): Signer {
  if (curve === 'secp256k1') {
    return {
      curve,
      publicKey: secp256k1.publicKeyCreate(secret),
      sign: (message) => secp256k1.ecdsaSign(keccak_256(message), secret).signature,
    };
  }
  const key = createPrivateKey({ key: Buffer.concat([ED25519_PKCS8_HEAD, secret]), format: 'der', type: 'pkcs8' });
  return {
    curve,
    publicKey: createPublicKey(key).export({ format: 'der', type: 'spki' }).subarray(-32),
    sign: (message) => sign(null, message, key),
  };
}
