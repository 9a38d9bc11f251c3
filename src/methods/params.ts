import * as z from 'zod';
import type { BlockId } from '../chain/block-id.js';
import { isObject } from '../values/is-object.js';

// Schemas for common JSON-RPC parameters. Their error messages use the same wording as geth's.

function hexProblem(text: string): string | undefined {
  if (!/^0x/i.test(text)) return text === '' ? 'empty hex string' : 'hex string without 0x prefix';
  return /^0x[0-9a-f]*$/i.test(text) ? undefined : 'invalid hex string';
}

function bytesProblem(text: string, length?: number): string | undefined {
  const digits = text.length - 2;
  const wrongLength = length !== undefined && digits !== 2 * length;
  return (
    hexProblem(text) ??
    (digits % 2 === 1 ? 'hex string of odd length' : undefined) ??
    (wrongLength ? `hex string has length ${digits}, want ${2 * length}` : undefined)
  );
}

function numberProblem(text: string, bits: number): string | undefined {
  if (text.length === 2) return hexProblem(text) ?? 'hex string "0x"';
  const leadingZero = text.length > 3 && text[2] === '0';
  return (
    hexProblem(text) ??
    (leadingZero ? 'hex number with leading zero digits' : undefined) ??
    (text.length > 2 + bits / 4 ? `hex number > ${bits} bits` : undefined)
  );
}

/**
 * Builds a schema for a hex string, which it converts to lower case. `problem` returns the error message for an invalid
 * string, or undefined for a valid one. `meta` describes the parameter in /openrpc.
 */
function hexString(
  meta: { title: string; pattern: string },
  problem: (text: string) => string | undefined,
): z.ZodType<string, string> {
  return z
    .string('expected a hex string')
    .meta(meta)
    .transform((text, context) => {
      const message = problem(text);
      if (message === undefined) return text.toLowerCase();
      context.addIssue({ code: 'custom', message });
      return z.NEVER;
    });
}

const fixedBytes = (title: string, length: number): z.ZodType<string, string> =>
  hexString({ title, pattern: `^0x[0-9a-fA-F]{${2 * length}}$` }, (text) => bytesProblem(text, length));

export const address = fixedBytes('address', 20);

export const hash = fixedBytes('32 bytes', 32);

export const bytes = hexString({ title: 'bytes', pattern: '^(0x([0-9a-fA-F]{2})*)?$' }, (text) =>
  text === '' ? undefined : bytesProblem(text),
).transform((text) => text || '0x');

const QUANTITY = '0x(0|[1-9a-fA-F][0-9a-fA-F]*)';

export const uint = (bits: 64 | 256): z.ZodType<bigint, string> =>
  hexString({ title: 'quantity', pattern: `^${QUANTITY}$` }, (text) =>
    text === '' ? undefined : numberProblem(text, bits),
  ).transform(BigInt);

/** A storage slot: up to 32 bytes of hex, with or without `0x`, left-padded to 32 bytes. */
export const storageSlot = hexString({ title: 'storage slot', pattern: '^(0x)?[0-9a-fA-F]{0,64}$' }, (text) =>
  /^(0x)?[0-9a-f]{0,64}$/i.test(text) ? undefined : 'storage key must be hex of at most 32 bytes',
).transform((text) => `0x${text.replace('0x', '').padStart(64, '0')}`);

/** Makes an object field optional, and treats null the same as a missing field. */
export function optional<T extends z.ZodType>(schema: T): z.ZodOptional<z.ZodType<z.output<T> | undefined>> {
  return schema
    .nullable()
    .transform((value) => value ?? undefined)
    .optional();
}

/**
 * An array schema with a maximum length. The input is truncated first, so an oversized array is rejected without
 * validating all of its items.
 */
export function listOf<T extends z.ZodType>(item: T, max: number, message: string): z.ZodType<z.output<T>[]> {
  return z.preprocess(
    (value): unknown => (Array.isArray(value) ? value.slice(0, max + 1) : value),
    z.array(item).max(max, message),
  );
}

/** The block tags. `safe` and `finalized` mean `latest`, because every Hedera block is final. */
const TAGS = new Map<string, BlockId>([
  ['earliest', 'earliest'],
  ['latest', 'latest'],
  ['safe', 'latest'],
  ['finalized', 'latest'],
  ['pending', 'pending'],
]);
const NUMBER_OR_TAG = [QUANTITY, ...TAGS.keys()].join('|');

function blockNumberProblem(text: string): string | undefined {
  if (TAGS.has(text)) return undefined;
  return numberProblem(text, 64) ?? (BigInt(text) < 2n ** 63n ? undefined : 'block number larger than int64');
}

export const blockNumber = hexString(
  { title: 'block number or tag', pattern: `^(${NUMBER_OR_TAG})$` },
  blockNumberProblem,
).transform((text): BlockId => TAGS.get(text) ?? BigInt(text));

export const blockHash = hash.transform((text): BlockId => ({ hash: text }));

const blockText = hexString(
  { title: 'block number, tag or hash', pattern: `^(${NUMBER_OR_TAG}|0x[0-9a-fA-F]{64})$` },
  (text) => (text.length === 66 ? bytesProblem(text) : blockNumberProblem(text)),
).transform((text): BlockId => TAGS.get(text) ?? (text.length === 66 ? { hash: text } : BigInt(text)));

/** A block given as an object with `blockNumber` or `blockHash`, as defined by EIP-1898. */
const blockObject = z
  .object({
    blockNumber: optional(blockNumber),
    blockHash: optional(blockHash),
    requireCanonical: optional(z.boolean()),
  })
  .transform(({ blockNumber, blockHash }, context) => {
    const id = blockNumber ?? blockHash;
    if (id !== undefined && (blockNumber === undefined || blockHash === undefined)) return id;
    context.addIssue({ code: 'custom', message: 'specify either blockHash or blockNumber, and not both' });
    return z.NEVER;
  });

/**
 * A union of a primitive schema and an object or array schema. On failure it reports the error of the schema that fits
 * the input's type, whereas a plain zod union would only say "Invalid input".
 */
export function either<A extends z.ZodType, B extends z.ZodType>(text: A, other: B): z.ZodUnion<[A, B]> {
  return z.union([text, other], {
    error: ({ input, errors }) => errors[typeof input === 'object' ? 1 : 0]?.[0]?.message,
  });
}

export const block = either(blockText, blockObject);

export const blockOrLatest = block.default('latest');

/** Makes an object schema's field names case-insensitive, as in geth. Go and .NET clients send `To` and `Data`. */
export function inAnyCase<T extends z.ZodObject>(object: T): z.ZodType<z.output<T>> {
  const names = new Map(Object.keys(object.shape).map((name) => [name.toLowerCase(), name]));
  const rename = (value: unknown): unknown =>
    isObject(value)
      ? Object.fromEntries(
          Object.entries(value).map(([name, member]) => [names.get(name.toLowerCase()) ?? name, member]),
        )
      : value;
  return z.preprocess(rename, object);
}
