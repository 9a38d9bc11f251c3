import * as z from 'zod';
import { entityId, evmAddress, flag, format, ipRange, oneOf, readWholeNumber } from '../values/formats.js';
import { formatIpRange } from '../values/ip.js';
import { members, optional, scalar, string } from '../files/json-fields.js';
import { limitsSchema, type Limits, type Tiers } from './keys-limits.js';
import { longZeroAddress } from '../values/long-zero-address.js';
import type { Format } from '../setting.js';

const trimmed = <T>(inner: Format<T>): Format<T> => string.pipe(inner);

const label = trimmed(
  format('1 to 256 characters on one line', (value) => (/^\P{Cc}{1,256}$/u.test(value) ? value : undefined)),
);

const keyId = trimmed(
  format('1 to 64 letters, digits, - or _', (value) => (/^[\w-]{1,64}$/.test(value) ? value.toLowerCase() : undefined)),
);

const keyHash = trimmed(
  format("the key's SHA-256, as 64 hex digits", (value) => /^(?:0x)?([0-9a-f]{64})$/.exec(value.toLowerCase())?.[1]),
);

/**
 * Parses Unix time (in seconds or milliseconds), an ISO date, or an ISO date and time, into milliseconds. A time of day
 * must include its zone, or machines in different time zones would read it differently.
 */
export function readTime(text: string): number | undefined {
  const unix = String(readWholeNumber(text));
  if (/^\d{10}$/.test(unix)) return Number(unix) * 1000;
  if (/^\d{13}$/.test(unix)) return Number(unix);
  const iso = text
    .toUpperCase()
    .replace(' ', 'T')
    .replace(/([+-]\d\d)(\d\d)$/, '$1:$2');
  return z.union([z.iso.date(), z.iso.datetime({ offset: true })]).safeParse(iso).success ? Date.parse(iso) : undefined;
}

const time = scalar(
  format('a date such as 2030-01-31, a time with its zone such as 2030-01-31T12:00:00Z, or Unix time', (value) => {
    const timeMs = readTime(value);
    return timeMs === undefined ? undefined : new Date(timeMs).toISOString();
  }),
);

export interface KeyRecord {
  id: string;
  hash: string;
  owner: string;
  active: boolean;
  tier?: string;
  planId?: string;
  expiresAt?: string;
  limits?: Limits;
  createdAt?: string;
}

export function keySchema(tiers: Tiers): z.ZodType<KeyRecord> {
  const tier = format(`one of ${[...tiers.keys()].join(', ')}`, (value) =>
    tiers.has(value.toUpperCase()) ? value.toUpperCase() : undefined,
  );
  return members({
    id: keyId,
    hash: keyHash,
    owner: label,
    active: optional(scalar(flag)).transform((active) => active ?? true),
    tier: optional(trimmed(tier)),
    planId: optional(label),
    expiresAt: optional(time),
    limits: optional(limitsSchema),
    createdAt: optional(time),
  });
}

/** Request limits that are shared by all API keys of one spending plan. */
export const planLimitsSchema = members({ id: label, limits: limitsSchema });

export type PlanLimits = z.output<typeof planLimitsSchema>;

export const revocationKind = trimmed(oneOf('key', 'claim', 'ip', 'sender'));

export type RevocationKind = z.output<typeof revocationKind>;

/**
 * Parses a sender's EVM address or account id. An account id is converted to its long-zero address (the account number
 * in hex, padded with zeros).
 */
const sender = format('an address of 40 hex digits, or an account id such as 0.0.1234', (value) => {
  const id = entityId.safeParse(value).data;
  return id === undefined ? evmAddress.safeParse(value).data : longZeroAddress(id);
});

/**
 * A revocation blocks an API key, a user identity (`claim`), an IP range or a transaction sender. This table has the
 * parser for each kind, which returns the blocked value in canonical form.
 */
export const revocationValues: Record<RevocationKind, Format<string>> = {
  key: keyId,
  claim: label,
  ip: trimmed(ipRange).transform(formatIpRange),
  sender: trimmed(sender),
};

export const revocationTerms = { expiresAt: optional(time), reason: optional(label) };

export const revocationSchema = members({
  kind: revocationKind,
  value: string,
  ...revocationTerms,
  createdAt: optional(time),
}).transform((revocation, context) => {
  const { data: value, error } = revocationValues[revocation.kind].safeParse(revocation.value);
  for (const { message } of error?.issues ?? []) context.addIssue({ code: 'custom', path: ['value'], message });
  return value === undefined ? z.NEVER : { ...revocation, value };
});

export type Revocation = z.output<typeof revocationSchema>;
