// Key management services return public keys and signatures in several formats. This file converts them to Hedera's.

import { createPublicKey, verify } from 'node:crypto';
import secp256k1 from 'secp256k1';
import type { PublicKey } from '../signer.js';

// Each pattern matches the hex of a raw key, optionally after the DER header that names the key's curve.
const ED25519_KEY = /^(?:302a300506032b6570032100)?([0-9a-f]{64})$/;
const SECP256K1_KEY = /^(?:30[0-9a-f]+06052b8104000a03(?:22|42)00)?(0[23][0-9a-f]{64}|04[0-9a-f]{128})$/;

/** Parses a raw or DER-encoded public key. Returns undefined unless it is a secp256k1 or Ed25519 key. */
export function parsePublicKey(bytes: Uint8Array): PublicKey | undefined {
  const hex = Buffer.from(bytes).toString('hex');
  const ed25519 = ED25519_KEY.exec(hex)?.[1];
  if (ed25519 !== undefined) return { curve: 'ed25519', publicKey: Buffer.from(ed25519, 'hex') };
  const point = Buffer.from(SECP256K1_KEY.exec(hex)?.[1] ?? '', 'hex');
  if (point.length === 0 || !secp256k1.publicKeyVerify(point)) return undefined;
  return { curve: 'secp256k1', publicKey: secp256k1.publicKeyConvert(point, true) };
}

/**
 * A DER signature can happen to be 64 bytes long, like a raw one. So the length does not tell the formats apart, and
 * both are tried. Each decoder returns new bytes, because normalizing a signature overwrites it.
 */
const ECDSA_DECODERS = [
  (signature: Uint8Array): Uint8Array => Uint8Array.from(signature),
  (signature: Uint8Array): Uint8Array => secp256k1.signatureImport(signature),
];

function verifiedEcdsa(publicKey: Uint8Array, digest: Uint8Array, signature: Uint8Array): Uint8Array | undefined {
  for (const decode of ECDSA_DECODERS) {
    try {
      // Half of a KMS's signatures have a high `s`, which libsecp256k1 does not accept.
      const normalized = secp256k1.signatureNormalize(decode(signature));
      if (secp256k1.ecdsaVerify(normalized, digest, publicKey)) return normalized;
    } catch {
      // The signature is not in this format.
    }
  }
  return undefined;
}

/**
 * Returns the signature as the 64 bytes that Hedera expects, or undefined if it is not this key's signature of `data`.
 * For secp256k1, `data` is a 32-byte digest.
 */
export function verifiedSignature(
  { curve, publicKey }: PublicKey,
  data: Uint8Array,
  signature: unknown,
): Uint8Array | undefined {
  if (!(signature instanceof Uint8Array)) return undefined;
  if (curve === 'secp256k1') return verifiedEcdsa(publicKey, data, signature);
  const key = { kty: 'OKP', crv: 'Ed25519', x: Buffer.from(publicKey).toString('base64url') };
  return verify(null, data, createPublicKey({ key, format: 'jwk' }), signature) ? signature : undefined;
}
