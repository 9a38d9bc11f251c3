import type { proto } from '@hiero-ledger/proto';
import { base32nopad } from '@scure/base';
import { entityId, type EntityRef, hex, parseEntityRef } from '../../engine/formats/encoding.js';
import { encodeKey } from '../../engine/formats/keys.js';
import { HBAR } from '../../engine/state/token-tables.js';

/** Parses an account id, an address, or an alias in base32. Returns `undefined` for malformed text. */
export function parseAccountRef(text: string): EntityRef | undefined {
  try {
    return parseEntityRef(text) ?? hex(base32nopad.decode(text.replace(/^0\.0\./, '')));
  } catch {
    return undefined;
  }
}

/**
 * Parses an id (`0.0.5`) or its address form (`0x00…05`) into its number (5). Returns `undefined` for anything else.
 */
export function parseEntityNum(text: string): bigint | undefined {
  const ref = parseEntityRef(text);
  return typeof ref === 'number' ? BigInt(ref) : undefined;
}

/**
 * Formats a number as a Hedera id, such as `0.0.5`. Returns `null` if there is no number, or if it is the `HBAR`
 * placeholder, because HBAR has no token id.
 */
export function idOrNull(num: number | undefined): string | null {
  return num === undefined || num === HBAR ? null : entityId(num);
}

export function keyJson(key: proto.IKey | undefined): { _type: string; key: string } | null {
  if (!key) return null;
  if (key.ed25519?.length) return { _type: 'ED25519', key: hex(key.ed25519).slice(2) };
  if (key.ECDSASecp256k1?.length) return { _type: 'ECDSA_SECP256K1', key: hex(key.ECDSASecp256k1).slice(2) };
  return { _type: 'ProtobufEncoded', key: hex(encodeKey(key)).slice(2) };
}
