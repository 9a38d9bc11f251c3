import * as z from 'zod';
import { readWholeNumber } from '../values/formats.js';
import { members } from '../files/json-fields.js';

/**
 * The largest value allowed for a request limit. It is far above real usage, and far below 2^53, where numbers lose
 * integer precision.
 */
const MAX_LIMIT = 10 ** 12;

function readNumber(value: unknown): unknown {
  if (typeof value !== 'string') return value;
  const text = value.trim();
  // Accept unambiguous decimals only. A number such as 1.000 is rejected, because it is a thousand in some locales.
  if (/^(0\.\d+|\d+\.\d\d?|\d(\.\d+)?e[+-]?\d\d?)$/i.test(text)) return Number(text);
  const whole = readWholeNumber(text);
  return whole === undefined ? value : Number(whole);
}

function limit(expected: string, valid: (value: number) => boolean): z.ZodOptional<z.ZodType<number | null>> {
  const isLimit = (value: unknown): boolean =>
    value === null || (typeof value === 'number' && value <= MAX_LIMIT && valid(value));
  return z
    .preprocess(readNumber, z.custom<number | null>(isLimit, `must be ${expected}, or null for no limit`))
    .optional();
}

const count = limit(`a whole number from 1 to ${MAX_LIMIT}`, (value) => Number.isInteger(value) && value >= 1);

/** The request limits of an API key, a plan or a tier. */
export const limitsSchema = members({
  ratePerSecond: limit(
    `a number from 0.001 to ${MAX_LIMIT}, with at most two decimals above 1`,
    (value) => value >= 0.001,
  ),
  burst: count,
  unitsPerMinute: count,
  unitsPerHour: count,
  unitsPerDay: count,
});

export type Limits = z.output<typeof limitsSchema>;

/** The request limits of each tier, keyed by the tier's name in upper case. */
export type Tiers = ReadonlyMap<string, Limits>;

export const DEFAULT_TIER = 'BASIC';

/**
 * The default request limits of each tier (a named preset of limits). The names match the tiers of HBAR spending plans,
 * so an API key on a PRIVILEGED plan also gets the PRIVILEGED request limits.
 */
export const BUILT_IN_TIERS: Tiers = new Map([
  [DEFAULT_TIER, { ratePerSecond: 50, burst: 200, unitsPerMinute: 6000, unitsPerDay: 1_000_000 }],
  ['EXTENDED', { ratePerSecond: 200, burst: 800, unitsPerMinute: 24_000, unitsPerDay: 10_000_000 }],
  ['PRIVILEGED', { ratePerSecond: 1000, burst: 4000, unitsPerMinute: 120_000 }],
]);
