// Schemas for the values that recur in a mirror node's responses, and functions that read a response with a schema.
// The relay has similar schemas in `src/hedera`. They are not shared, because the devnet must not depend on the relay.

import type { proto } from '@hiero-ledger/proto';
import { parse } from 'lossless-json';
import * as z from 'zod';
import { fromHex, NANOS_PER_SECOND } from '../engine/formats/encoding.js';
import { decodeKey, encodeKey } from '../engine/formats/keys.js';
import { type MirrorReader, RemoteStateError } from './mirror-reader.js';

/** Accepts `null` or a missing field, and gives `undefined` for both. */
export const optional = <T>(schema: z.ZodType<T>): z.ZodType<T | undefined> =>
  schema.nullish().transform((value) => value ?? undefined);

/** A JSON number or a string of digits. The mirror writes some large numbers with an exponent, such as `1.7e18`. */
export const integer = z
  .string()
  .regex(/^-?\d+((\.\d+)?e\+?\d{2})?$/i)
  .transform((text) => BigInt(/e/i.test(text) ? Number(text) : text));

export const smallInteger = integer.transform(Number);

/** An id such as `0.0.5`, as its number. */
export const entity = z
  .string()
  .regex(/^0\.0\.\d+$/)
  .transform((id) => Number(id.slice(4)));

/** A consensus timestamp, in nanoseconds. */
export const timestamp = z
  .string()
  .regex(/^\d+(\.\d{1,9})?$/)
  .transform((text) => {
    const [seconds = '', nanos = ''] = text.split('.');
    return BigInt(seconds) * NANOS_PER_SECOND + BigInt(nanos.padEnd(9, '0'));
  });

export const hexText = z
  .string()
  .regex(/^(0x)?[\da-f]*$/i)
  .transform((text) => `0x${text.replace(/^0x/i, '').toLowerCase()}`);

export const hexBytes = hexText.transform((text) => new Uint8Array(fromHex(text)));

export const base64Bytes = z.string().transform((text) => new Uint8Array(Buffer.from(text, 'base64')));

/** A key. Hedera stores an empty key list in place of a key that is missing or was removed, which gives `undefined`. */
export const key = optional(z.object({ _type: z.string(), key: hexBytes })).transform(
  (json): proto.IKey | undefined => {
    if (!json) return undefined;
    if (json._type === 'ED25519') return { ed25519: json.key };
    if (json._type === 'ECDSA_SECP256K1') return { ECDSASecp256k1: json.key };
    const decoded = decodeKey(json.key);
    return json.key.length === 0 || decoded.keyList?.keys?.length === 0 ? undefined : decoded;
  },
);

/** A key in protobuf encoding, which is how the engine stores the keys of tokens and topics. */
export const encodedKey = key.transform((value) => value && encodeKey(value));

/** Parses a response. Numbers reach the schema as strings, because JSON numbers lose precision above 2^53. */
export function parseResponse<T>(path: string, body: string, schema: z.ZodType<T>): T {
  try {
    return schema.parse(parse(body, null, String));
  } catch (cause) {
    throw new RemoteStateError(`the mirror node's answer to ${path} is not in the expected format`, { cause });
  }
}

/** Fetches and parses one resource. Resolves to `undefined` if the mirror does not have it. */
export async function readJson<T>(reader: MirrorReader, path: string, schema: z.ZodType<T>): Promise<T | undefined> {
  const body = await reader.get(path);
  return body === undefined ? undefined : parseResponse(path, body, schema);
}
