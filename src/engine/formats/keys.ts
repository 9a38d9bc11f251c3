import { createPublicKey, verify } from 'node:crypto';
import { proto } from '@hiero-ledger/proto';
import { keccak_256 } from '@noble/hashes/sha3.js';
import secp256k1 from 'secp256k1';
import { fromHex, hex } from './encoding.js';
import { fromLong } from './protobuf.js';

export function addressOfKey(ecdsaPublicKey: Uint8Array): string {
  return hex(keccak_256(secp256k1.publicKeyConvert(ecdsaPublicKey, false).subarray(1)).subarray(12));
}

export function identityOf(ecdsaPrivateKey: string): { key: proto.IKey; address: string } {
  const publicKey = secp256k1.publicKeyCreate(fromHex(ecdsaPrivateKey));
  return { key: { ECDSASecp256k1: publicKey }, address: addressOfKey(publicKey) };
}

/** Returns whether a key is well formed, and can be satisfied. */
export function isValidKey(key: proto.IKey): boolean {
  if (key.ed25519?.length) return key.ed25519.length === 32;
  if (key.ECDSASecp256k1?.length) return isEcdsaKey(key.ECDSASecp256k1);
  const contract = key.contractID ?? key.delegatableContractId;
  if (contract) return contract.evmAddress?.length === 20 || Number(contract.contractNum?.toString()) > 0;
  const { keys, threshold } = membersOf(key);
  return threshold >= 1 && threshold <= keys.length && keys.every(isValidKey);
}

/** Returns how deeply a key is nested: 1 for a single key, 2 for a list of single keys, and so on. */
export function depthOf(key: proto.IKey): number {
  return 1 + Math.max(0, ...membersOf(key).keys.map(depthOf));
}

/** Returns whether a key is missing, or contains no public key and no contract id at all. */
export function isEmptyKey(key: proto.IKey | null | undefined): boolean {
  return (key ? primitivesOf(key) : []).every(({ ed25519, ECDSASecp256k1, contractID, delegatableContractId }) => {
    const contract = contractID ?? delegatableContractId;
    const namesContract = Boolean(contract?.evmAddress?.length) || fromLong(contract?.contractNum) !== 0n;
    return !ed25519?.length && !ECDSASecp256k1?.length && !namesContract;
  });
}

/** Returns whether a key is an empty key list, which an update uses to say "remove this key". */
export function isRemoval(key: proto.IKey): boolean {
  return Boolean(key.keyList) && !key.keyList?.keys?.length;
}

/** Counts the public keys in the given keys, for the `KEYS` part of a fee. A key that names a contract is free. */
export function countKeys(...keys: (proto.IKey | null | undefined)[]): number {
  const primitives = keys.flatMap((key) => (key ? primitivesOf(key) : []));
  return primitives.filter((key) => key.ed25519?.length || key.ECDSASecp256k1?.length || key.ECDSA_384?.length).length;
}

export const encodeKey = (key: proto.IKey): Uint8Array => proto.Key.encode(key).finish();
export const decodeKey = (bytes: Uint8Array): proto.IKey => proto.Key.decode(bytes);
export const isSameKey = (a: proto.IKey, b: proto.IKey): boolean => Buffer.compare(encodeKey(a), encodeKey(b)) === 0;

/** Decodes an alias that is a protobuf-encoded public key. Returns `undefined` for any other alias. */
export function keyOfAlias(alias: string): proto.IKey | undefined {
  const bytes = fromHex(alias).subarray(2);
  if (alias.startsWith('0x1220') && bytes.length === 32) return { ed25519: bytes };
  return alias.startsWith('0x3a21') && isEcdsaKey(bytes) ? { ECDSASecp256k1: bytes } : undefined;
}

/** Flattens nested key lists and threshold keys into the individual keys that they contain. */
export function primitivesOf(key: proto.IKey): proto.IKey[] {
  return key.keyList || key.thresholdKey ? membersOf(key).keys.flatMap(primitivesOf) : [key];
}

/**
 * Returns whether a key is satisfied, given a `test` for individual keys. A key list needs all of its members to be
 * satisfied, and a threshold key needs `threshold` of them. Lists can be nested.
 */
export function isMet(key: proto.IKey, test: (primitive: proto.IKey) => boolean): boolean {
  if (!key.keyList && !key.thresholdKey) return test(key);
  const { keys, threshold } = membersOf(key);
  return threshold > 0 && keys.filter((member) => isMet(member, test)).length >= threshold;
}

/** Returns whether the key is a single ECDSA key whose EVM address is `address`. */
export function isKeyOf({ ECDSASecp256k1: ecdsa }: proto.IKey, address: string): boolean {
  return Boolean(ecdsa && isEcdsaKey(ecdsa) && addressOfKey(ecdsa) === address);
}

export function verifyEd25519(publicKey: Uint8Array, message: Uint8Array, signature?: Uint8Array | null): boolean {
  if (signature?.length !== 64) return false;
  const jwk = { kty: 'OKP', crv: 'Ed25519', x: Buffer.from(publicKey).toString('base64url') };
  return verify(null, message, createPublicKey({ key: jwk, format: 'jwk' }), signature);
}

export function verifyEcdsa(publicKey: Uint8Array, hash: Uint8Array, signature?: Uint8Array | null): boolean {
  if (signature?.length !== 64) return false;
  try {
    // Normalize `s` first: Hedera nodes accept both high and low `s`, but libsecp256k1 accepts only low `s`.
    return secp256k1.ecdsaVerify(secp256k1.signatureNormalize(Uint8Array.from(signature)), hash, publicKey);
  } catch {
    return false;
  }
}

function isEcdsaKey(bytes: Uint8Array): boolean {
  return bytes.length === 33 && secp256k1.publicKeyVerify(bytes);
}

function membersOf(key: proto.IKey): { keys: proto.IKey[]; threshold: number } {
  const keys = (key.thresholdKey?.keys ?? key.keyList)?.keys ?? [];
  return { keys, threshold: key.thresholdKey?.threshold ?? keys.length };
}

/** The signatures on one transaction body, with methods that check them against keys. */
export class Signatures {
  constructor(
    private readonly body: Uint8Array,
    readonly pairs: proto.ISignaturePair[],
  ) {}

  /**
   * The number of bytes that protobuf adds when it wraps the body and the signatures into one signed transaction: a tag
   * and a length for each of the two.
   */
  get framingBytes(): number {
    const signatureBytes = proto.SignatureMap.encode({ sigPair: this.pairs }).len;
    const framingOf = (length: number): number => 1 + Math.ceil(length.toString(2).length / 7);
    return framingOf(this.body.length) + framingOf(signatureBytes);
  }

  /**
   * Each signature names its key by the key's first bytes. Returns whether those bytes could name the same key in two
   * signatures, because the bytes of one are a prefix of the other's.
   */
  haveAmbiguousKeys(): boolean {
    const prefixes = this.pairs.map(({ pubKeyPrefix }) => hex(Uint8Array.from(pubKeyPrefix ?? []))).sort();
    return prefixes.some((prefix, index) => prefixes[index + 1]?.startsWith(prefix));
  }

  satisfy(key: proto.IKey): boolean {
    const { body } = this;
    return isMet(key, ({ ed25519, ECDSASecp256k1: ecdsa }) => {
      if (ed25519?.length) return this.#pairsOf(ed25519).some((pair) => verifyEd25519(ed25519, body, pair.ed25519));
      if (!ecdsa?.length) return false;
      return this.#pairsOf(ecdsa).some((pair) => verifyEcdsa(ecdsa, keccak_256(body), pair.ECDSASecp256k1));
    });
  }

  /**
   * Returns the account's key if that key has signed. An account that was created by a transfer (a hollow account) has
   * an address but no key yet. For such an account, this returns the signing key that matches the address.
   */
  keyOf(account: { key?: proto.IKey; address: string }): proto.IKey | undefined {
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
}
