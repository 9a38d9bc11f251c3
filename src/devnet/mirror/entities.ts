import type { proto } from '@hiero-ledger/proto';
import { base32nopad } from '@scure/base';
import { entityId, type EntityRef, hex, parseEntityRef } from '../ledger/encoding.js';
import { encodeKey } from '../ledger/keys.js';
import { HBAR } from '../ledger/token-tables.js';

/** Also takes an alias in base32. */
export function parseAccountRef(text: string): EntityRef | undefined {
  try {
    return parseEntityRef(text) ?? hex(base32nopad.decode(text.replace(/^0\.0\./, '')));
  } catch {
    return undefined;
  }
}

/** An id or a long-zero address. */
export function parseEntityNum(text: string): bigint | undefined {
  const ref = parseEntityRef(text);
  return typeof ref === 'number' ? BigInt(ref) : undefined;
}

/** Null for no entity, and for HBAR in a token's place. */
export function idOrNull(num: number | undefined): string | null {
  return num === undefined || num === HBAR ? null : entityId(num);
}

export function keyJson(key: proto.IKey | undefined): { _type: string; key: string } | null {
  if (!key) return null;
  if (key.ed25519?.length) return { _type: 'ED25519', key: hex(key.ed25519).slice(2) };
  if (key.ECDSASecp256k1?.length) return { _type: 'ECDSA_SECP256K1', key: hex(key.ECDSASecp256k1).slice(2) };
  return { _type: 'ProtobufEncoded', key: hex(encodeKey(key)).slice(2) };
}
