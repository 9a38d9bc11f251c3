import * as z from 'zod';
import { parseIpRange, type IpRange } from './ip.js';
import { parseJson } from '../files/parse-json.js';
import type { Format } from '../setting.js';

/** `read` gives undefined for text that is not `expected`. The message never repeats the text, which may be secret. */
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

/** The digits with the point moved to the right, if that leaves a whole number. */
function shifted(whole: string, decimals: string, places: number): bigint | undefined {
  if (!/^\d+(_\d+)*$/.test(whole) || /[1-9]/.test(decimals.slice(places))) return undefined;
  return BigInt(whole.replaceAll('_', '') + decimals.slice(0, places).padEnd(places, '0'));
}

/** Takes 1e6 and 1.0, as programs write them. 1,000 and 1.000 are a thousand in one country and one in the next. */
export function readWholeNumber(value: string): bigint | undefined {
  const [, whole = '', decimals = '', exponent] = /^([\d_]+)(?:\.(\d+))?(?:e\+?(\d\d?))?$/i.exec(value) ?? [];
  return exponent === undefined && decimals.length > 2 ? undefined : shifted(whole, decimals, Number(exponent ?? 0));
}

/** Whether a number is written without a unit. */
export const isBareNumber = (value: string): boolean => /^[\d_.]+(?:e\+?\d+)?$/i.test(value);

/** The default maximum is the longest delay that a Node.js timer takes. */
export function integer(min: number, max = 2 ** 31 - 1): Format<number> {
  return format(`a whole number from ${min} to ${max}`, (value) => {
    const number = readWholeNumber(value);
    return number !== undefined && number >= min && number <= max ? Number(number) : undefined;
  });
}

export const port = integer(0, 65535);

/** The 50 billion HBAR that exist. */
const MAX_TINYBARS = 5n * 10n ** 18n;

const withinSupply = (amount: bigint | undefined): bigint | undefined =>
  amount !== undefined && amount <= MAX_TINYBARS ? amount : undefined;

function readHbar(value: string): bigint | undefined {
  const [, whole = '', decimals = ''] = /^([\d_]+)(?:\.(\d{1,8}))?$/.exec(value) ?? [];
  return shifted(whole, decimals, 8);
}

/** Gives tinybar. `readBare` reads a number that has no unit. */
function readAmount(value: string, readBare: (value: string) => bigint | undefined): bigint | undefined {
  const [, number = '', unit] = /^(\S+?)\s*(hbars?|ℏ|tinybars?|tℏ)$/i.exec(value) ?? [];
  if (unit === undefined) return withinSupply(readBare(value));
  if (/^t/i.test(unit)) return withinSupply(readWholeNumber(number));
  // Nobody writes 2.5 as 2.500, but many write 2500 so.
  return /^[1-9]\d{0,2}\.\d\d0$/.test(number) ? undefined : withinSupply(readHbar(number));
}

export const tinybars = format('a whole number of tinybar, or an amount such as 10 HBAR', (value) =>
  readAmount(value, readWholeNumber),
);

/** Written in HBAR unless it names its unit, and read as tinybar. */
export const hbars = format('an amount of HBAR with at most 8 decimals, such as 0.5', (value) =>
  readAmount(value, readHbar),
);

/** Written in megabytes, read as bytes. */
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

/** Undefined if it is not JSON, or has a member twice. */
export function readJson(value: string, { fractionsAsText = false } = {}): unknown {
  try {
    return parseJson({ text: value, source: 'setting', fractionsAsText });
  } catch {
    return undefined;
  }
}

/** A JSON array, or items with commas between them. */
export function list<T>(item: Format<T>): Format<T[]> {
  const items = format('a list, such as ["a","b"] or a,b', (value): string[] | undefined => {
    if (value.startsWith('[')) return z.array(z.string()).safeParse(readJson(value)).data;
    const parts = value.split(',').filter((part) => part.trim() !== '');
    // An array that has lost a bracket would give items that match nothing.
    return parts.some((part) => /^\s*["'“‘]|["'”’]\]?\s*$/.test(part)) ? undefined : parts;
  });
  return items.transform((parts) => parts.map((part) => part.trim())).pipe(z.array(item));
}
