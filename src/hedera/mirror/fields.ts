import * as z from 'zod';
import { parseTimestamp } from '../timestamp.js';

export const integer = z.union([z.int(), z.bigint()]).transform(BigInt);

/** Nanoseconds since the epoch. */
export const timestamp = z
  .string()
  .regex(/^\d+(\.\d{1,9})?$/)
  .transform(parseTimestamp);

/** Lower case, with 0x. */
export const hex = z
  .string()
  .regex(/^(0x)?[0-9a-fA-F]*$/)
  .transform((text) => (text.startsWith('0x') ? text : `0x${text}`).toLowerCase());

/** Older records lack what newer ones hold as null. */
export function orNull<T extends z.ZodType>(schema: T): z.ZodType<z.output<T> | null> {
  return schema.nullish().transform((value) => value ?? null);
}

/** The mirror writes `0x` where a transaction has no such number. */
export const hexInteger = orNull(hex).transform((text) => (text === null || text === '0x' ? null : BigInt(text)));

/** Null also for the `0x` that stands for no address. */
export const addressOrNull = orNull(hex).transform((text) => (text?.length === 42 ? text : null));

export const bytes = orNull(hex).transform((text) => text ?? '0x');

/** 32 bytes. The mirror stores some topics and slots without their leading zeros. */
export const word = hex
  .refine((text) => text.length <= 66)
  .transform((text) => (text.length === 66 ? text : `0x${text.slice(2).padStart(64, '0')}`));

/** Hedera's hashes have 48 bytes, of which Ethereum clients get the first 32. */
export const hash32 = hex.transform((text) => text.slice(0, 66).padEnd(66, '0'));

export function listOrEmpty<T extends z.ZodType>(item: T): z.ZodType<z.output<T>[]> {
  return z
    .array(item)
    .nullish()
    .transform((items) => items ?? []);
}
