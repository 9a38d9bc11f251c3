import * as z from 'zod';
import { fitBytes } from '../../rpc/hex.js';
import { parseTimestamp } from '../timestamp.js';

export const integer = z.union([z.int(), z.bigint()]).transform(BigInt);

/** A `seconds.nanoseconds` timestamp, parsed to nanoseconds since the epoch. */
export const timestamp = z
  .string()
  .regex(/^\d+(\.\d{1,9})?$/)
  .transform(parseTimestamp);

/** A hex string, normalised to lower case, a `0x` prefix and an even number of digits. */
export const hex = z
  .string()
  .regex(/^(0x)?[0-9a-fA-F]*$/)
  .transform((text) => {
    const digits = text.startsWith('0x') ? text.slice(2) : text;
    return `0x${digits.length % 2 === 1 ? '0' : ''}${digits.toLowerCase()}`;
  });

/**
 * A strict nullable field. A missing value becomes null, because older records omit fields that newer records set to
 * null. An invalid value fails the whole record, because money may depend on the field.
 */
export function orNull<T extends z.ZodType>(schema: T): z.ZodType<z.output<T> | null> {
  return schema.nullish().transform((value) => value ?? null);
}

/**
 * A lenient field, for values that are only displayed. A missing or invalid value becomes `fallback`. Senders control
 * much of a record, so one malformed field must not make the whole record unreadable.
 */
export function orElse<T extends z.ZodType, const Fallback>(
  schema: T,
  fallback: Fallback,
): z.ZodType<z.output<T> | Fallback> {
  return schema
    .nullish()
    .catch(null)
    .transform((value) => value ?? fallback);
}

/**
 * An integer, with negative values clamped to zero. A native Hedera call can specify a negative amount or gas limit.
 * The call fails, but its record keeps the negative number.
 */
export const natural = integer.transform((value) => (value < 0n ? 0n : value));

/**
 * An integer given in hex or, by some mirror node versions, as a JSON number. `0x` becomes null: the mirror node uses
 * it for fields that the transaction does not have.
 */
export const hexInteger = orElse(
  z.union([hex.transform((text) => (text === '0x' ? null : BigInt(text))), natural]),
  null,
);

/** A 20-byte address, or null for anything else, including the `0x` that the mirror node uses for "no address". */
export const addressOrNull = orElse(
  hex.transform((text) => (text.length === 42 ? text : null)),
  null,
);

export const bytes = orElse(hex, '0x');

/** A word, left-padded to 32 bytes. The mirror node stores some topics and slots without their leading zeros. */
export const word = hex.transform((text) => fitBytes(text, 32));

/** A hash, truncated to the 32 bytes that Ethereum clients expect. Hedera's own hashes have 48 bytes. */
export const hash32 = hex.transform((text) => text.slice(0, 66).padEnd(66, '0'));

/** A lenient array: invalid items are dropped, and a missing or invalid array becomes empty. */
export function listOrEmpty<T extends z.ZodType>(item: T): z.ZodType<NonNullable<z.output<T>>[]> {
  return orElse(z.array(orElse(item, null)), null).transform((items) => items?.flatMap((one) => one ?? []) ?? []);
}
