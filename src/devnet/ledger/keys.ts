import { createPublicKey, verify } from 'node:crypto';
import type { proto } from '@hiero-ledger/proto';
import { keccak_256 } from '@noble/hashes/sha3.js';
import secp256k1 from 'secp256k1';
import { fromHex, hex } from './encoding.js';
import type { Account } from './state.js';

export function addressOfKey(ecdsaPublicKey: Uint8Array): string {
  return hex(keccak_256(secp256k1.publicKeyConvert(ecdsaPublicKey, false).subarray(1)).subarray(12));
}

export function identityOf(ecdsaPrivateKey: string): { key: proto.IKey; address: string } {
  const publicKey = secp256k1.publicKeyCreate(fromHex(ecdsaPrivateKey));
  return { key: { ECDSASecp256k1: publicKey }, address: addressOfKey(publicKey) };
}

export function isValidKey(key: proto.IKey): boolean {
  if (key.ed25519?.length) return key.ed25519.length === 32;
  if (key.ECDSASecp256k1?.length) return isEcdsaKey(key.ECDSASecp256k1);
  const { keys, threshold } = membersOf(key);
  return threshold >= 1 && threshold <= keys.length && keys.every(isValidKey);
}

function isEcdsaKey(bytes: Uint8Array): boolean {
  return bytes.length === 33 && secp256k1.publicKeyVerify(bytes);
}

function membersOf(key: proto.IKey): { keys: proto.IKey[]; threshold: number } {
  const keys = (key.thresholdKey?.keys ?? key.keyList)?.keys ?? [];
  return { keys, threshold: key.thresholdKey?.threshold ?? keys.length };
}

/** The signatures on one transaction body. */
export class Signatures {
  constructor(
    private readonly body: Uint8Array,
    readonly pairs: proto.ISignaturePair[],
  ) {}

  satisfy(key: proto.IKey): boolean {
    const { ed25519, ECDSASecp256k1: ecdsa } = key;
    if (ed25519?.length) return this.#pairsOf(ed25519).some((pair) => this.#ed25519(ed25519, pair.ed25519));
    if (ecdsa?.length) return this.#pairsOf(ecdsa).some((pair) => this.#ecdsa(ecdsa, pair.ECDSASecp256k1));
    const { keys, threshold } = membersOf(key);
    return threshold > 0 && keys.filter((member) => this.satisfy(member)).length >= threshold;
  }

  /** The account's key if it has signed. For a hollow account, that is the key behind its alias. */
  keyOf(account: Pick<Account, 'key' | 'address'>): proto.IKey | undefined {
    const key = account.key ?? { ECDSASecp256k1: this.#keyBehind(account.address) };
    return this.satisfy(key) ? key : undefined;
  }

  #keyBehind(address: string): Uint8Array | null | undefined {
    const found = this.pairs.find(({ pubKeyPrefix: key }) => key && isEcdsaKey(key) && addressOfKey(key) === address);
    return found?.pubKeyPrefix;
  }

  #pairsOf(publicKey: Uint8Array): proto.ISignaturePair[] {
    return this.pairs.filter(({ pubKeyPrefix }) => (pubKeyPrefix ?? []).every((byte, i) => byte === publicKey[i]));
  }

  #ed25519(publicKey: Uint8Array, signature?: Uint8Array | null): boolean {
    if (signature?.length !== 64) return false;
    const jwk = { kty: 'OKP', crv: 'Ed25519', x: Buffer.from(publicKey).toString('base64url') };
    return verify(null, this.body, createPublicKey({ key: jwk, format: 'jwk' }), signature);
  }

  #ecdsa(publicKey: Uint8Array, signature?: Uint8Array | null): boolean {
    if (signature?.length !== 64) return false;
    try {
      // Nodes accept either form of s, and libsecp256k1 only the low one.
      const normalized = secp256k1.signatureNormalize(Uint8Array.from(signature));
      return secp256k1.ecdsaVerify(normalized, keccak_256(this.body), publicKey);
    } catch {
      return false;
    }
  }
}
