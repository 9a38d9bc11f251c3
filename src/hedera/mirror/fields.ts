import * as z from 'zod';
import { fitBytes } from '../../rpc/hex.js';
import { parseTimestamp } from '../timestamp.js';

export const integer = z.union([z.int(), z.bigint()]).transform(BigInt);

/** Nanoseconds since the epoch. */
export const timestamp = z
  .string()
  .regex(/^\d+(\.\d{1,9})?$/)
  .transform(parseTimestamp);

/** Whole bytes, in lower case, with 0x. */
export const hex = z
  .string()
  .regex(/^(0x)?[0-9a-fA-F]*$/)
  .transform((text) => {
    const digits = text.startsWith('0x') ? text.slice(2) : text;
    return `0x${digits.length % 2 === 1 ? '0' : ''}${digits.toLowerCase()}`;
  });

/** Older records lack what newer ones hold as null. Any other value must be readable, since money may depend on it. */
export function orNull<T extends z.ZodType>(schema: T): z.ZodType<z.output<T> | null> {
  return schema.nullish().transform((value) => value ?? null);
}

/** For a field that is only shown. Senders choose much of a record, so what cannot be read spoils that field alone. */
export function orElse<T extends z.ZodType, const Fallback>(
  schema: T,
  fallback: Fallback,
): z.ZodType<z.output<T> | Fallback> {
  return schema
    .nullish()
    .catch(null)
    .transform((value) => value ?? fallback);
}

/** A native call can name a negative amount or gas limit. It fails, and its record keeps the number. */
export const natural = integer.transform((value) => (value < 0n ? 0n : value));

/** In hex or, on some versions, a number. The mirror writes `0x` where a transaction has no such number. */
export const hexInteger = orElse(
  z.union([hex.transform((text) => (text === '0x' ? null : BigInt(text))), natural]),
  null,
);

/** Null also for the `0x` that stands for no address. */
export const addressOrNull = orElse(
  hex.transform((text) => (text.length === 42 ? text : null)),
  null,
);

export const bytes = orElse(hex, '0x');

/** 32 bytes. The mirror stores some topics and slots without their leading zeros. */
export const word = hex.transform((text) => fitBytes(text, 32));

/** Hedera's hashes have 48 bytes, of which Ethereum clients get the first 32. */
export const hash32 = hex.transform((text) => text.slice(0, 66).padEnd(66, '0'));

/** The items that can be read. */
export function listOrEmpty<T extends z.ZodType>(item: T): z.ZodType<NonNullable<z.output<T>>[]> {
  return orElse(z.array(orElse(item, null)), null).transform((items) => items?.flatMap((one) => one ?? []) ?? []);
}
