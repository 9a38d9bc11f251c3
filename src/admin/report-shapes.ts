import type { BudgetStatus } from '../reports/budget-reports.js';
import type { SpendingPlan, Tier } from '../budget/plans/spending-plan.js';
import type { KeyRecord } from '../config/keys/keys-records.js';
import type { Refusal, Step } from '../history/records.js';
import type { Instance } from '../traffic/access/access-store.js';

// What the admin routes answer, shared with the page and the command. Operators' scripts rely on these members.

/** A shape as its reader gets it, with amounts as decimal text. */
export type Sent<T> = T extends bigint ? string : T extends object ? { [Name in keyof T]: Sent<T[Name]> } : T;

export interface StandingShape {
  /** Null while the budget is off. */
  limitTinybars: bigint | null;
  spentTinybars: bigint;
  heldTinybars: bigint;
  remainingTinybars: bigint | null;
  periodMs: number;
  resetsAt: string;
}

export interface BudgetShape
  extends StandingShape, Pick<BudgetStatus, 'mode' | 'books' | 'openHolds' | 'oldestHoldAgeMs'> {
  tinybarsPerHour: bigint;
  /** Null if the budget lasts until its reset at that rate, or is off. */
  runsOutAt: string | null;
}

export interface SpendingShape {
  byTier: Record<Tier, { spentTinybars: bigint; plans: number }>;
  byOperation: Record<string, bigint>;
  recoveredTinybars: bigint;
  overTime: { from: string; spentTinybars: bigint }[];
  refusals: Record<string, number>;
}

/** The nulls are those of a plan that has spent in this window and has since been removed. */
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
}

/** The answer to a change of a plan. */
export interface SavedPlanShape extends PlanShape {
  /** In sentences, the other limits that its members will meet first, if there are any. */
  stillBinds?: string[];
  warning?: string;
}

/** The nulls are for a mirror that has not answered, and a budget that is off. */
export interface PayerShape {
  accountId: string;
  role: 'operator' | 'paymaster';
  balanceTinybars: bigint | null;
  windowsCovered: number | null;
  /** Why it cannot pay. Each follows the account's id in a sentence. */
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
}

export type Timed<Item> = { time: string } & Omit<Item, 'timeMs'>;

export type RefusalShape = Timed<Refusal>;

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
  /** Null while Redis is down. */
  instances: Instance[] | null;
  refusals: Record<string, number>;
  payers: PayerShape[];
  plansFileInvalid: boolean;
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
