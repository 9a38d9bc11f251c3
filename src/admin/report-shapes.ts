import type { BudgetStatus, SharedStanding } from '../budget/reports/budget-reports.js';
import type { SpendingPlan, Tier } from '../budget/plans/spending-plan.js';
import type { KeyRecord } from '../config/keys/keys-records.js';
import type { Admin } from '../config/values/admin-keys.js';
import type { Refusal, Step } from '../transactions/history/records.js';
import type { Instance } from '../traffic/access/access-store.js';

// The response types of the admin API, which the dashboard and the CLI also use. Operators' scripts depend on these
// fields, so renaming or removing one is a breaking change.

/** A response type as the client receives it in JSON, where every bigint has become a decimal string. */
export type Sent<T> = T extends bigint ? string : T extends object ? { [Name in keyof T]: Sent<T[Name]> } : T;

/** How much of one spending limit has been used in its current period. */
export interface StandingShape {
  /** Null when the budget is disabled. */
  limitTinybars: bigint | null;
  spentTinybars: bigint;
  heldTinybars: bigint;
  remainingTinybars: bigint | null;
  periodMs: number;
  resetsAt: string;
}

/**
 * A limit that BASIC users share. `reserve` is the part of the budget that is not kept for higher tiers, `basic_hourly`
 * is HBAR_BASIC_HOURLY_TINYBAR, and `basic_large` is HBAR_BASIC_LARGE_PERCENT.
 */
export interface SharedLimitShape extends StandingShape {
  limit: SharedStanding['kind'];
  /** True if too little is unspent for even the smallest transaction that the limit applies to. */
  usedUp: boolean;
}

export interface BudgetShape
  extends StandingShape, Pick<BudgetStatus, 'mode' | 'books' | 'openHolds' | 'oldestHoldAgeMs'> {
  tinybarsPerHour: bigint;
  /** When the budget will run out at the recent rate. Null if the budget will last until it resets, or is disabled. */
  runsOutAt: string | null;
  /** True if too little is unspent for even a plain transfer. */
  usedUp: boolean;
  sharedLimits: SharedLimitShape[];
}

export interface SpendingShape {
  byTier: Record<Tier, { spentTinybars: bigint; plans: number }>;
  byOperation: Record<string, bigint>;
  recoveredTinybars: bigint;
  overTime: { from: string; spentTinybars: bigint }[];
  refusals: Record<string, number>;
}

/**
 * A spending plan and its usage. If a plan spent in the current budget period and was then removed, `source` is
 * `removed` and the fields of its definition are null or empty.
 */
export interface PlanShape extends StandingShape {
  id: string;
  name: string | null;
  subscriptionTier: Tier | null;
  source: SpendingPlan['source'] | 'removed';
  active: boolean;
  evmAddresses: string[];
  ipAddresses: string[];
  createdAt: string | null;
  windows: StandingShape[];
  sponsors: NonNullable<SpendingPlan['sponsors']>;
  perSenderTinybars: bigint | null;
  maxTransactionTinybars: bigint | null;
  /** The plan's own limit. Null if the plan has the limit of its tier. */
  ownLimitTinybars: bigint | null;
  /** The plan's configured limits for other periods, such as an hour. `windows` shows how much of each is used. */
  ownWindows: SpendingPlan['windows'];
  /** True if the plan lists addresses or IPs, and all of them are revoked. */
  revoked: boolean;
}

/** The response after a plan is created or updated. */
export interface SavedPlanShape extends PlanShape {
  /**
   * Readable descriptions of other limits that the plan's users will hit before the plan's own limit. Omitted if there
   * are none.
   */
  stillBinds?: string[];
  warning?: string;
}

/**
 * An account that pays for transactions. `balanceTinybars` is null while the balance is unknown.
 *
 * `windowsCovered` is how many budget periods the balance would last if the whole budget were spent in each period. It
 * is null if the budget is disabled or the balance is unknown.
 */
export interface PayerShape {
  accountId: string;
  role: 'operator' | 'paymaster';
  balanceTinybars: bigint | null;
  windowsCovered: number | null;
  /** Why the account cannot pay. Each entry reads as a sentence when appended to the account id. */
  problems: string[];
}

export interface ChargeShape {
  time: string;
  ethereumHash: string;
  transactionId: string;
  operation: string;
  status: string;
  amountTinybars: bigint;
  sender: string;
  tier: Tier;
  planId: string;
  /** Absent if the transaction was sent without an API key. */
  keyId?: string;
}

export type Timed<Item> = { time: string } & Omit<Item, 'timeMs'>;

export type RefusalShape = Timed<Refusal>;

/** The recorded history of one transaction. */
export interface StoryShape {
  hash: string;
  sender: string | null;
  state: Exclude<Step['event'], 'charged'>;
  chargedTinybars: bigint;
  steps: Timed<Step>[];
}

export interface StatusShape {
  version: string;
  network: string;
  chainId: number;
  readOnly: boolean;
  time: string;
  redis: 'up' | 'down' | 'unused';
  mirrors: { origin: string; role: string; healthy: boolean; blockNumber: bigint | null; lagMs: number | null }[];
  /** The running replicas. Null while Redis is down. */
  instances: Instance[] | null;
  refusals: Record<string, number>;
  payers: PayerShape[];
  plansFileInvalid: boolean;
  /** The likely mistakes in this replica's plans file, such as an address that lacks a digit. */
  plansWarnings: string[];
  /** The tiers that an API key can have. */
  keyTiers: string[];
  /** Whose key the request carried. */
  admin: Admin;
}

export interface KeyShape {
  id: string;
  owner: string;
  active: boolean;
  revoked: boolean;
  tier: string | null;
  planId: string | null;
  expiresAt: string | null;
  limits: KeyRecord['limits'] | null;
  createdAt: string | null;
}

export interface RevocationShape {
  kind: string;
  value: string;
  revoked: boolean;
  expiresAt: string | null;
  reason: string | null;
  createdAt: string | null;
}

/** One change in the audit log. */
export interface AuditEntryShape {
  time: string;
  /** The name of the admin key. */
  admin: string;
  ip: string;
  /** `create`, `update`, `delete`, `revoke` or `lift`. If `kind` is `request`, this is the HTTP method. */
  action: string;
  /** `limits` are a plan's request limits. `request` means that only the route is known, and `id` is that route. */
  kind: 'plan' | 'key' | 'limits' | 'revocation' | 'request';
  id: string;
  /** `unknown` means that the request is still running, or that it failed and may have made its change. */
  outcome: 'done' | 'unknown';
  /** The whole record before and after the change. Null where the record does not exist. */
  before: object | null;
  after: object | null;
}

export interface SearchResultShape {
  kind: 'transaction' | 'sender' | 'ip' | 'plan' | 'key';
  id: string;
  label: string;
}
