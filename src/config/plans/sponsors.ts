import type * as z from 'zod';
import { listOf, members, optional, string } from '../files/json-fields.js';
import { evmAddress, format } from '../values/formats.js';

/** Calls to a contract whose gas a plan pays. If `selectors` is omitted, every call to the address is sponsored. */
export interface SponsoredCalls {
  to: string;
  selectors?: string[];
}

const selector = format('a function selector of 8 hex digits, such as 0xa9059cbb', (value) => {
  const digits = /^(?:0x)?([0-9a-f]{8})$/.exec(value.toLowerCase())?.[1];
  return digits === undefined ? undefined : `0x${digits}`;
});

export const sponsorsSchema: z.ZodType<SponsoredCalls[]> = listOf(
  members({
    to: string.pipe(evmAddress),
    selectors: optional(listOf(string.pipe(selector)).min(1, 'is empty; leave it out to sponsor every function')),
  }),
);

/**
 * Returns a lookup key for each call that a plan sponsors: `address` for a whole contract, or `address:selector` for
 * one function. No two plans may have the same key.
 */
export function callNames({ sponsors }: { sponsors?: SponsoredCalls[] }): string[] {
  if (!sponsors) return [];
  return [...new Set(sponsors.flatMap(({ to, selectors }) => selectors?.map((one) => `${to}:${one}`) ?? to))];
}

/**
 * Returns the lookup keys for finding a plan that pays for this call's gas: `address:selector` first, then `address`.
 * `to` and `data` must be lower-case hex.
 */
export function namesOfCall({ to, data }: { to: string | null; data: string }): string[] {
  if (to === null) return [];
  return data.length < 10 ? [to] : [`${to}:${data.slice(0, 10)}`, to];
}
