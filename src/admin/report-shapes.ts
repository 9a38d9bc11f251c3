import type { BudgetStatus } from '../reports/budget-reports.js';
import type { SpendingPlan, Tier } from '../budget/plans/spending-plan.js';
import type { KeyRecord } from '../config/keys/keys-records.js';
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

export type BudgetShape = StandingShape & Pick<BudgetStatus, 'mode' | 'books' | 'openHolds' | 'oldestHoldAgeMs'>;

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
