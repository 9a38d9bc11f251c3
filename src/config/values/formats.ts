// This folder holds the parsers for single values. A format is a zod schema that parses text, and is shared by
// settings, JSON files and command-line options. The general formats are in this file; the other files each handle one
// kind of value, such as durations, IP addresses or private keys.

import * as z from 'zod';
import { parseIpRange, type IpRange } from './ip.js';
import { parseJson } from '../files/parse-json.js';
import type { Format } from '../setting.js';

/**
 * Creates a format from a parser. If `read` returns undefined, the error is "must be `expected`". The error never
 * includes the input, which may be secret.
 */
export function format<T>(expected: string, read: (text: string) => T | undefined): Format<T> {
  return z.string().transform((text, context) => {
    const value = read(text);
    if (value !== undefined) return value;
    context.addIssue({ code: 'custom', message: `must be ${expected}` });
    return z.NEVER;
  });
}

export const text: Format<string> = z.string();

export function oneOf<const T extends string>(...choices: T[]): Format<T> {
  return format(`one of ${choices.join(', ')}`, (value) =>
    choices.find((choice) => choice.toLowerCase() === value.toLowerCase()),
  );
}

const FLAGS = new Map([
  ['true', true],
  ['false', false],
]);

export const flag = format('true or false', (value) => FLAGS.get(value.toLowerCase()));

/** Multiplies the decimal number `whole.decimals` by 10^`places`. Returns undefined unless the result is an integer. */
function shiftDecimalPoint(whole: string, decimals: string, places: number): bigint | undefined {
  if (!/^\d+(_\d+)*$/.test(whole) || /[1-9]/.test(decimals.slice(places))) return undefined;
  return BigInt(whole.replaceAll('_', '') + decimals.slice(0, places).padEnd(places, '0'));
}

/**
 * Parses a non-negative integer, including forms that programs generate, such as 1e6 and 1.0. Rejects 1,000 and 1.000,
 * because each means a thousand in some locales and one in others.
 */
export function readWholeNumber(value: string): bigint | undefined {
  const [, whole = '', decimals = '', exponent] = /^([\d_]+)(?:\.(\d+))?(?:e\+?(\d\d?))?$/i.exec(value) ?? [];
  return exponent === undefined && decimals.length > 2
    ? undefined
    : shiftDecimalPoint(whole, decimals, Number(exponent ?? 0));
}

/** Returns whether the text is a number without a unit. */
export const isBareNumber = (value: string): boolean => /^[\d_.]+(?:e\+?\d+)?$/i.test(value);

/** Creates a parser for an integer in a range. The default maximum is the largest value that `setTimeout` accepts. */
export function integer(min: number, max = 2 ** 31 - 1): Format<number> {
  return format(`a whole number from ${min} to ${max}`, (value) => {
    const number = readWholeNumber(value);
    return number !== undefined && number >= min && number <= max ? Number(number) : undefined;
  });
}

export const port = integer(0, 65535);

/** The total supply of HBAR (50 billion), in tinybar. */
const MAX_TINYBARS = 5n * 10n ** 18n;

const withinSupply = (amount: bigint | undefined): bigint | undefined =>
  amount !== undefined && amount <= MAX_TINYBARS ? amount : undefined;

function readHbar(value: string): bigint | undefined {
  const [, whole = '', decimals = ''] = /^([\d_]+)(?:\.(\d{1,8}))?$/.exec(value.replace(/^\./, '0.')) ?? [];
  return shiftDecimalPoint(whole, decimals, 8);
}

/** Parses an amount with an optional unit into tinybar. `readBare` parses the amount if it has no unit. */
function readAmount(value: string, readBare: (value: string) => bigint | undefined): bigint | undefined {
  const [, number = '', unit] = /^(\S+?)\s*(hbars?|ℏ|tinybars?|tℏ)$/i.exec(value) ?? [];
  if (unit === undefined) return withinSupply(readBare(value));
  if (/^t/i.test(unit)) return withinSupply(readWholeNumber(number));
  // Reject an amount such as 2.500 HBAR as ambiguous. It more likely means 2500, with a thousands separator, than 2.5.
  return /^[1-9]\d{0,2}\.\d\d0$/.test(number) ? undefined : withinSupply(readHbar(number));
}

/** Parses an amount into tinybar. A number without a unit is read as tinybar. */
export const tinybars = format('a whole number of tinybar, or an amount such as 10 HBAR', (value) =>
  readAmount(value, readWholeNumber),
);

/** Parses an amount into tinybar. A number without a unit is read as HBAR. */
export const hbars = format('an amount of HBAR with at most 8 decimals, such as 0.5', (value) =>
  readAmount(value, readHbar),
);

/** Parses a size in megabytes into bytes. */
export const megabytes = format('a size in megabytes, such as 1 or 0.5mb, and at most 1024', (value) => {
  const size = Number(/^(\d+(?:\.\d+)?) ?(?:mb)?$/i.exec(value)?.[1]);
  return size > 0 && size <= 1024 ? Math.ceil(size * 2 ** 20) : undefined;
});

export const entityId = format('an account id, such as 0.0.1234', (value) => {
  const parts = /^(\d{1,10})\.(\d{1,10})\.(\d{1,15})(?:-[a-z]{5})?$/.exec(value);
  return parts?.slice(1).map(Number).join('.');
});

export const evmAddress = format('an address of 40 hex digits', (value) => {
  const address = (value.length === 40 ? `0x${value}` : value).toLowerCase();
  return /^0x[0-9a-f]{40}$/.test(address) ? address : undefined;
});

export const ipRange: Format<IpRange> = format('an IP address or a CIDR range', parseIpRange);

/** Parses JSON with `parseJson`. Returns undefined if the text is invalid or has a duplicate key. */
export function readJson(value: string, { fractionsAsText = false } = {}): unknown {
  try {
    return parseJson({ text: value, source: 'setting', fractionsAsText });
  } catch {
    return undefined;
  }
}

/** Creates a format for a list, written either as a JSON array of strings or as comma-separated items. */
export function list<T>(item: Format<T>): Format<T[]> {
  const items = format('a list, such as ["a","b"] or a,b', (value): string[] | undefined => {
    if (value.startsWith('[')) return z.array(z.string()).safeParse(readJson(value)).data;
    const parts = value.split(',').filter((part) => part.trim() !== '');
    // Reject items that start or end with a quote. They come from a JSON array with a missing bracket, and the quotes
    // would wrongly become part of the items.
    return parts.some((part) => /^\s*["'“‘]|["'”’]\]?\s*$/.test(part)) ? undefined : parts;
  });
  return items.transform((parts) => parts.map((part) => part.trim())).pipe(z.array(item));
}
