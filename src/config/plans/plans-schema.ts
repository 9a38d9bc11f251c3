import { duration } from '../values/duration.js';
import { evmAddress, flag, format, ipRange, oneOf, tinybars } from '../values/formats.js';
import { formatIpRange } from '../values/ip.js';
import { describeIssue, listOf, members, optional, scalar, string } from '../files/json-fields.js';
import { sponsorsSchema, type SponsoredCalls } from './sponsors.js';

export const PLAN_TIERS = ['BASIC', 'EXTENDED', 'PRIVILEGED'] as const;
export const OPERATOR_PLAN_ID = 'operator';
const MAX_WINDOWS = 4;

/** A spending plan as an operator defines it, in the plans file or through the admin API. */
export interface PlanDefinition {
  id: string;
  name?: string;
  subscriptionTier: (typeof PLAN_TIERS)[number];
  active: boolean;
  /** The sender addresses that the plan pays for, in lower case. */
  evmAddresses: string[];
  /** The IP addresses and CIDR ranges that the plan pays for, in canonical form. */
  ipAddresses: string[];
  /** The plan's own spending limit per budget period, which overrides the limit of its tier. */
  limitTinybars?: bigint;
  /** Additional spending limits, each over a period of its own length. */
  windows: { durationMs: number; limitTinybars: bigint }[];
  sponsors?: SponsoredCalls[];
  /** The maximum that a single sender address, or a single IP, may spend from this plan per budget period. */
  perSenderTinybars?: bigint;
  /** The most HBAR that the budget may reserve for the fees of one transaction. */
  maxTransactionTinybars?: bigint;
}

const planId = format(`up to 64 letters, digits and - _ . : (but not "${OPERATOR_PLAN_ID}")`, (value) =>
  /^[\w.:-]{1,64}$/.test(value) && value !== OPERATOR_PLAN_ID ? value : undefined,
);

/**
 * Parses an address, but also accepts a too-short one such as `0x123` as a placeholder, because the example files that
 * people copy contain such addresses.
 */
const addressOrPlaceholder = format('an address of 40 hex digits', (value) => {
  const address = evmAddress.safeParse(value).data;
  if (address !== undefined) return { address };
  return /^0x[0-9a-f]{0,39}$/i.test(value) ? { placeholder: value } : undefined;
});

const tier = optional(string.pipe(oneOf(...PLAN_TIERS)));
const addresses = optional(listOf(string.pipe(addressOrPlaceholder)));
const window = members({ durationMs: scalar(duration(1000, 366 * 86_400_000)), limitTinybars: scalar(tinybars) });

const planSchema = members({
  id: optional(scalar(planId)),
  name: optional(string.max(200, 'must have at most 200 characters').normalize()),
  subscriptionTier: tier,
  subscriptionType: tier,
  active: optional(scalar(flag)),
  evmAddresses: addresses,
  ethAddresses: addresses,
  ipAddresses: optional(listOf(string.pipe(ipRange))),
  limitTinybars: optional(scalar(tinybars)),
  windows: optional(listOf(window).max(MAX_WINDOWS, `must have at most ${MAX_WINDOWS} items`)),
  sponsors: optional(sponsorsSchema),
  perSenderTinybars: optional(scalar(tinybars)),
  maxTransactionTinybars: optional(scalar(tinybars)),
});

export type PlanReading =
  | { plan: Omit<PlanDefinition, 'id'> & { id?: string }; placeholders: string[]; problems?: undefined }
  | { problems: string[] };

/**
 * Validates one plan from parsed JSON, and returns either the plan or its problems. `placeholders` lists the addresses
 * that were dropped because they are too short.
 */
export function readPlan(entry: unknown): PlanReading {
  const { data, error } = planSchema.safeParse(entry);
  if (error) return { problems: error.issues.map(describeIssue) };

  const { id, name, limitTinybars, active = true, windows = [], ipAddresses = [] } = data;
  const { sponsors = [], perSenderTinybars, maxTransactionTinybars } = data;
  const subscriptionTier = data.subscriptionTier ?? data.subscriptionType;
  if (!subscriptionTier) return { problems: [`subscriptionTier must be one of ${PLAN_TIERS.join(', ')}`] };
  if (data.subscriptionType && data.subscriptionType !== subscriptionTier) {
    return { problems: ['subscriptionTier and subscriptionType differ; keep one of them'] };
  }
  if (new Set(windows.map(({ durationMs }) => durationMs)).size < windows.length) {
    return { problems: ['windows has the same durationMs twice'] };
  }
  const listed = [...(data.evmAddresses ?? []), ...(data.ethAddresses ?? [])];
  return {
    plan: {
      id,
      name,
      subscriptionTier,
      active,
      evmAddresses: [...new Set(listed.flatMap(({ address }) => address ?? []))],
      ipAddresses: [...new Set(ipAddresses.map(formatIpRange))],
      limitTinybars,
      windows,
      // Omit these rarely used fields when they are unset, to save memory when a file has very many plans.
      ...(sponsors.length > 0 && { sponsors }),
      ...(perSenderTinybars !== undefined && { perSenderTinybars }),
      ...(maxTransactionTinybars !== undefined && { maxTransactionTinybars }),
    },
    placeholders: listed.flatMap(({ placeholder }) => placeholder ?? []),
  };
}
