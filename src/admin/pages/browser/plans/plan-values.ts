import type { Plan } from '../api/shapes.js';
import { itemsOf, tinybarsOf } from '../forms/parse.js';
import { exactHbar } from '../widgets/figures.js';

export const LIMIT_LABELS = {
  limit: 'Limit in HBAR',
  perSender: 'Limit for one sender in HBAR',
  maxTransaction: 'Limit for one transaction in HBAR',
};

/** The units in which the length of a further window can be given, longest first. */
export const UNIT_MS = { days: 86_400_000, hours: 3_600_000, minutes: 60_000, seconds: 1000 };

/** A spending plan as it is typed in the form. Amounts are in HBAR. */
export interface PlanValues {
  id: string;
  name: string;
  tier: string;
  addresses: string;
  ips: string;
  limit: string;
  perSender: string;
  maxTransaction: string;
  windows: { length: string; unitMs: string; limit: string }[];
  sponsors: { to: string; selectors: string }[];
}

/** The fields of a plan that the admin API takes. Null resets a field to its default. */
export interface PlanBody {
  name: string | null;
  subscriptionTier: string;
  evmAddresses: string[];
  ipAddresses: string[];
  limitTinybars: string | null;
  perSenderTinybars: string | null;
  maxTransactionTinybars: string | null;
  windows: { durationMs: number; limitTinybars: string | null }[];
  sponsors: Plan['sponsors'];
}

const hbarText = (tinybars: string | null | undefined): string => (tinybars ? exactHbar(tinybars) : '');

export function planValues(plan: Partial<Plan>): PlanValues {
  return {
    id: plan.id ?? '',
    name: plan.name ?? '',
    tier: plan.subscriptionTier ?? 'EXTENDED',
    addresses: plan.evmAddresses?.join('\n') ?? '',
    ips: plan.ipAddresses?.join('\n') ?? '',
    limit: hbarText(plan.ownLimitTinybars),
    perSender: hbarText(plan.perSenderTinybars),
    maxTransaction: hbarText(plan.maxTransactionTinybars),
    windows: (plan.ownWindows ?? []).map(({ durationMs, limitTinybars }) => {
      const unitMs = Object.values(UNIT_MS).find((ms) => durationMs % ms === 0) ?? UNIT_MS.seconds;
      return { length: String(durationMs / unitMs), unitMs: String(unitMs), limit: hbarText(limitTinybars) };
    }),
    sponsors: (plan.sponsors ?? []).map(({ to, selectors = [] }) => ({ to, selectors: selectors.join(', ') })),
  };
}

// The two functions below write addresses and IPs as the relay stores them. The page can then compare a form with a
// stored plan, to tell whether a change was saved.

function canonicalHex(text: string): string {
  const lowerCase = text.trim().toLowerCase();
  return /^[\da-f]+$/.test(lowerCase) ? `0x${lowerCase}` : lowerCase;
}

function canonicalIp(text: string): string {
  if (!text.includes(':')) return text.replace(/\/32$/, '');
  // A URL's host is an IPv6 address in its shortest form, in square brackets.
  const shorten = (ip: string): string =>
    URL.canParse(`http://[${ip}]`) ? new URL(`http://[${ip}]`).hostname.slice(1, -1) : ip;
  return text.replace(/\/128$/, '').replace(/^[^/]+/, shorten);
}

function windowBody({ length, unitMs, limit }: PlanValues['windows'][number]): PlanBody['windows'][number] {
  const durationMs = Math.round(Number(length) * Number(unitMs));
  if (!(durationMs > 0)) throw new Error("a window's length must be a number, such as 1 or 12");
  return { durationMs, limitTinybars: tinybarsOf(limit, "a window's limit") };
}

function sponsorBody({ to, selectors }: PlanValues['sponsors'][number]): PlanBody['sponsors'][number] {
  const listed = itemsOf(selectors).map(canonicalHex);
  return { to: canonicalHex(to), ...(listed.length > 0 && { selectors: listed }) };
}

/** Converts the form to the format of the admin API. Throws if an amount cannot be read. */
export function planBody(values: PlanValues): PlanBody {
  return {
    name: values.name.trim().normalize() || null,
    subscriptionTier: values.tier,
    evmAddresses: [...new Set(itemsOf(values.addresses).map(canonicalHex))],
    ipAddresses: [...new Set(itemsOf(values.ips).map(canonicalIp))],
    limitTinybars: tinybarsOf(values.limit, 'the limit'),
    perSenderTinybars: tinybarsOf(values.perSender, 'the limit for one sender'),
    maxTransactionTinybars: tinybarsOf(values.maxTransaction, 'the limit for one transaction'),
    windows: values.windows.map(windowBody),
    sponsors: values.sponsors.map(sponsorBody),
  };
}
