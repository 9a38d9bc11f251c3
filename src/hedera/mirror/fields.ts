import { z } from 'zod';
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
