import type * as z from 'zod';
import { listOf, members, optional, string } from '../files/json-fields.js';
import { evmAddress, format } from '../values/formats.js';

/** Calls whose gas a plan pays. Without `selectors`, all that go to the address. */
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

/** Each address, or address and selector, as one word. No two plans may have the same. */
export function callNames({ sponsors }: { sponsors?: SponsoredCalls[] }): string[] {
  if (!sponsors) return [];
  return [...new Set(sponsors.flatMap(({ to, selectors }) => selectors?.map((one) => `${to}:${one}`) ?? to))];
}

/** The names that a call matches, narrowest first. Its hex is in lower case. */
export function namesOfCall({ to, data }: { to: string | null; data: string }): string[] {
  if (to === null) return [];
  return data.length < 10 ? [to] : [`${to}:${data.slice(0, 10)}`, to];
}
