import { OPERATOR_PLAN_ID, PLAN_TIERS, type PlanDefinition } from '../../config/plans/plans-schema.js';
import { derivedPlanId } from '../../config/plans/plans-file.js';

export const TIERS = [...PLAN_TIERS, 'OPERATOR'] as const;
export type Tier = (typeof TIERS)[number];

/** Who may spend how much. What has been spent is in the ledger, under the plan's id. */
export interface SpendingPlan extends Omit<PlanDefinition, 'subscriptionTier'> {
  subscriptionTier: Tier;
  /** Whose plan it is to change: the plans file's, the admin API's, or the relay's own. */
  source: 'file' | 'admin' | 'automatic';
  createdAtMs: number;
}

/** The part of a plan that its limits follow from. */
export type PlanTerms = Pick<
  SpendingPlan,
  'id' | 'subscriptionTier' | 'active' | 'limitTinybars' | 'windows' | 'perSenderTinybars' | 'maxTransactionTinybars'
> &
  // Transactions that an earlier release queued do not record the source of their plans.
  Partial<Pick<SpendingPlan, 'source'>>;

/** Whom a request is charged to. It must fit every one of the plans. */
export interface Spender<Plan = PlanTerms> {
  tier: Tier;
  plans: Plan[];
  /** Whether the last part of the budget is kept from it. */
  keptFromReserve: boolean;
  /** Whether its plan pays for its gas. */
  sponsored?: boolean;
  /** Where strangers share its plan: the ids that a general user's plans would have, for its address and its IP. */
  senderIds?: string[];
}

/** A sender's shares of its plan are kept as plans of their own. No other plan has a slash in its id. */
export const shareIdsOf = ({ plans: [plan], senderIds = [] }: Spender): string[] =>
  senderIds.map((senderId) => `${plan?.id ?? ''}/${senderId}`);

/** The plans that these ids name, or are shares of. */
export const planIdsOf = (ids: string[]): string[] => [...new Set(ids.map((id) => id.replace(/\/.*/, '')))];

const AUTOMATIC = { active: true, evmAddresses: [], ipAddresses: [], windows: [], source: 'automatic' as const };

/** The id follows from the address or IP, so replicas that meet a sender at once agree on it without a word. */
export function basicPlan(member: { evmAddress: string } | { ipRange: string }, createdAtMs: number): SpendingPlan {
  const plan = { ...AUTOMATIC, subscriptionTier: 'BASIC' as const, createdAtMs };
  return 'evmAddress' in member
    ? { ...plan, id: derivedPlanId(`basic ${member.evmAddress}`), evmAddresses: [member.evmAddress] }
    : { ...plan, id: derivedPlanId(`basic ${member.ipRange}`), ipAddresses: [member.ipRange] };
}

/** Whether the plan is, or began as, a general user's plan for its address or for its IP. */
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

/** Whether the reserve is kept for this plan. */
export const isPartner = (plan: SpendingPlan): boolean => plan.active && plan.subscriptionTier !== 'BASIC';
