import { createPrivateKey, createPublicKey, sign } from 'node:crypto';
import { keccak_256 } from '@noble/hashes/sha3.js';
import secp256k1 from 'secp256k1';
import type { Config } from '../config/load-config.js';
import type { PrivateKey } from '../config/values/private-key.js';

export interface PublicKey {
  curve: PrivateKey['curve'];
  /** The public key in the mirror node's format: raw for Ed25519, compressed for secp256k1. */
  publicKey: Uint8Array;
}

export interface Signer extends PublicKey {
  sign(message: Uint8Array): Uint8Array | Promise<Uint8Array>;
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

/**
 * Returns the signer of each account that pays fees, by account id, starting with the operator. `external` signs for an
 * operator whose key is not in the settings. If an account is configured twice, its last key is used.
 */
export function payerSigners({ operator, PAYMASTER_ACCOUNTS }: Config, external?: Signer): Map<string, Signer> {
  const signers = new Map<string, Signer>();
  for (const { accountId, key } of operator ? [operator, ...PAYMASTER_ACCOUNTS] : []) {
    const signer = key ? signerOf(key) : external;
    if (!signer) throw new Error(`The account ${accountId} has neither a key nor a signer`);
    signers.set(accountId, signer);
  }
  return signers;
}
