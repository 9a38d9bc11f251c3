import type { PlanShape, Sent, StandingShape } from '../../admin/report-shapes.js';
import { callNames } from '../../config/plans/sponsors.js';
import { facts, hbar, utc } from './layout.js';

type Plan = Sent<PlanShape>;

const OWNERS = { file: 'the plans file', admin: 'an admin', automatic: 'the relay', removed: 'nobody: it was removed' };

export const PLAN_HEADINGS = ['Spent (HBAR)', 'Held', 'Limit', 'Tier', 'Who', 'Plan id'];

function tierOf({ subscriptionTier: tier, active, revoked }: Plan): string {
  if (tier === null) return 'removed';
  return [tier, ...(active ? [] : ['inactive']), ...(revoked ? ['revoked'] : [])].join(', ');
}

export function planRow(plan: Plan): string[] {
  const [first = '', ...others] = [
    ...plan.evmAddresses,
    ...plan.ipAddresses.map((ip) => `IP ${ip}`),
    ...callNames(plan).map((call) => `calls to ${call}`),
  ];
  const who = plan.name ?? (others.length > 0 ? `${first} and ${others.length} more` : first);
  return [hbar(plan.spentTinybars), hbar(plan.heldTinybars), hbar(plan.limitTinybars), tierOf(plan), who, plan.id];
}

export function spendingFacts(standing: Sent<StandingShape>): [string, string][] {
  const amount = (tinybars: string | null): string => (tinybars === null ? 'no limit' : `${hbar(tinybars)} HBAR`);
  return [
    ['Limit', amount(standing.limitTinybars)],
    ['Spent', amount(standing.spentTinybars)],
    ['Held', amount(standing.heldTinybars)],
    ['Remaining', amount(standing.remainingTinybars)],
    ['Resets at', utc(standing.resetsAt)],
  ];
}

export function planLines(plan: Plan): string[] {
  return facts([
    ['Plan id', plan.id],
    ['Name', plan.name],
    ['Tier', tierOf(plan)],
    ['Set by', OWNERS[plan.source]],
    ['Addresses', plan.evmAddresses.join(' ')],
    ['IPs', plan.ipAddresses.join(' ')],
    ['Sponsors', callNames(plan).join(' ')],
    ...spendingFacts(plan),
    ['For one sender', plan.perSenderTinybars && `${hbar(plan.perSenderTinybars)} HBAR`],
    ['For one transaction', plan.maxTransactionTinybars && `${hbar(plan.maxTransactionTinybars)} HBAR`],
    ...plan.windows.map(({ remainingTinybars: left, limitTinybars: limit, resetsAt }): [string, string] => [
      'Further limit',
      `${hbar(left)} of ${hbar(limit)} HBAR remain until ${utc(resetsAt)}`,
    ]),
  ]);
}
