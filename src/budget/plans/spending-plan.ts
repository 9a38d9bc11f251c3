import { OPERATOR_PLAN_ID, PLAN_TIERS, type PlanDefinition } from '../../config/plans/plans-schema.js';
import { derivedPlanId } from '../../config/plans/plans-file.js';

export const TIERS = [...PLAN_TIERS, 'OPERATOR'] as const;
export type Tier = (typeof TIERS)[number];

/** A set of users and their spending limits. The amount spent is stored in the ledger, under the plan's id. */
export interface SpendingPlan extends Omit<PlanDefinition, 'subscriptionTier'> {
  subscriptionTier: Tier;
  /** Where the plan is managed: in the plans file, through the admin API, or automatically by the relay. */
  source: 'file' | 'admin' | 'automatic';
  createdAtMs: number;
}

/** The fields of a plan that determine its limits. */
export type PlanTerms = Pick<
  SpendingPlan,
  'id' | 'subscriptionTier' | 'active' | 'limitTinybars' | 'windows' | 'perSenderTinybars' | 'maxTransactionTinybars'
> &
  // Transactions that an earlier release queued do not record the source of their plans.
  Partial<Pick<SpendingPlan, 'source'>>;

/** The plans that a request is charged to. The request must fit the limits of all of them. */
export interface Spender<Plan = PlanTerms> {
  tier: Tier;
  plans: Plan[];
  /** Whether the request is barred from the reserve, the part of the budget that is kept for higher tiers. */
  keptFromReserve: boolean;
  /** Whether the plan is a sponsor that pays the transaction's gas. */
  sponsored?: boolean;
  /**
   * Ids derived from the sender's address and IP, used to track this sender's spending within a shared plan. Set only
   * if the plan sponsors gas or has a per-sender limit.
   */
  senderIds?: string[];
  /** The id of the API key that the request was made with. It does not affect the limits. */
  keyId?: string;
}

/**
 * Returns the ids under which a sender's share of a plan is tracked, as `<plan id>/<sender id>`. The ledger treats each
 * share as a plan. Real plan ids contain no slash, so the ids cannot collide.
 */
export const shareIdsOf = ({ plans: [plan], senderIds = [] }: Spender): string[] =>
  senderIds.map((senderId) => `${plan?.id ?? ''}/${senderId}`);

/** Whether the sender is a general user: one that no configured plan covers, so that the relay made its plans. */
export const isGeneralUser = ({ tier, plans }: Spender): boolean =>
  tier === 'BASIC' && plans.some(({ source }) => source === 'automatic');

/** Strips any `/<sender id>` suffix from each id, and returns the distinct plan ids. */
export const planIdsOf = (ids: string[]): string[] => [...new Set(ids.map((id) => id.replace(/\/.*/, '')))];

const AUTOMATIC = { active: true, evmAddresses: [], ipAddresses: [], windows: [], source: 'automatic' as const };

/**
 * Builds the automatic BASIC plan for an address or IP range. Its id is derived from that address or range, so all
 * replicas compute the same id without coordinating.
 */
export function basicPlan(member: { evmAddress: string } | { ipRange: string }, createdAtMs: number): SpendingPlan {
  const plan = { ...AUTOMATIC, subscriptionTier: 'BASIC' as const, createdAtMs };
  return 'evmAddress' in member
    ? { ...plan, id: derivedPlanId(`basic ${member.evmAddress}`), evmAddresses: [member.evmAddress] }
    : { ...plan, id: derivedPlanId(`basic ${member.ipRange}`), ipAddresses: [member.ipRange] };
}

/** Returns 'address' or 'ip' if the plan's id is that of the default BASIC plan for one of its addresses or IPs. */
export function generalKindOf({ id, evmAddresses, ipAddresses }: SpendingPlan): 'address' | 'ip' | undefined {
  if (evmAddresses.some((evmAddress) => basicPlan({ evmAddress }, 0).id === id)) return 'address';
  return ipAddresses.some((ipRange) => basicPlan({ ipRange }, 0).id === id) ? 'ip' : undefined;
}

export const isRaised = ({ limitTinybars = 0n }: SpendingPlan, basicTinybars: bigint): boolean =>
  limitTinybars > basicTinybars;

export function operatorPlan(evmAddress: string | undefined, createdAtMs: number): SpendingPlan {
  const evmAddresses = evmAddress === undefined ? [] : [evmAddress];
  return { ...AUTOMATIC, id: OPERATOR_PLAN_ID, subscriptionTier: 'OPERATOR', evmAddresses, createdAtMs };
}

/**
 * Whether this is an active plan above the BASIC tier. While any such plan exists, BASIC users may not spend the last
 * HBAR_RESERVE_PERCENT of the budget.
 */
export const isPartner = (plan: SpendingPlan): boolean => plan.active && plan.subscriptionTier !== 'BASIC';
