import type {
  BudgetShape,
  ChargeShape,
  PlanShape,
  RefusalShape,
  Sent,
  SharedLimitShape,
  SpendingShape,
} from '../../report-shapes.js';
import { gauge, spendingCurve } from './charts.js';
import { html, type Content, type Element } from './dom.js';
import { duration, hbar, share, toneOf, utc } from './figures.js';
import { bar, card, clipped, factList, link, timestamp, pill, table } from './widgets.js';

/** The admin API responses that the budget cards display. */
export type BudgetData = Sent<{
  budget: BudgetShape;
  spending: SpendingShape;
  plans: PlanShape[];
  charges: ChargeShape[];
  refusals: RefusalShape[];
}>;

export function sharedLimitName(limit: SharedLimitShape['limit']): string {
  const names = {
    reserve: 'Open to BASIC plans',
    basic_hourly: 'BASIC plans, this hour',
    basic_large: 'Large BASIC sends',
  };
  return names[limit];
}

export function sharedLimitFact({ limit, usedUp, remainingTinybars }: Sent<SharedLimitShape>): [string, string] {
  return [sharedLimitName(limit), usedUp ? 'used up' : `${hbar(remainingTinybars ?? '0')} HBAR left`];
}

export function budgetCard({ budget }: BudgetData, nowMs: number): Element {
  const { spentTinybars, heldTinybars, remainingTinybars, openHolds, resetsAt, tinybarsPerHour, runsOutAt } = budget;
  const runsOut = runsOutAt ? `in ${duration(Date.parse(runsOutAt) - nowMs)}` : 'not before the reset';
  const facts: [string, string | undefined][] = [
    ['Spent', `${hbar(spentTinybars)} HBAR`],
    [openHolds > 0 ? `Held, for ${openHolds} in flight` : 'Held', `${hbar(heldTinybars)} HBAR`],
    ['Remaining', remainingTinybars === null ? 'no limit' : `${hbar(remainingTinybars)} HBAR`],
    ['Recent rate', `${hbar(tinybarsPerHour)} HBAR an hour`],
    ['Runs out', remainingTinybars === null || remainingTinybars === '0' || budget.usedUp ? undefined : runsOut],
    ['Resets in', duration(Date.parse(resetsAt) - nowMs)],
    ...budget.sharedLimits.map(sharedLimitFact),
  ];
  return card({ title: 'Budget', note: `Until ${utc(resetsAt, 'whole')} UTC` }, gauge(budget), factList(facts));
}

export function curveCard({ budget, spending }: BudgetData, nowMs: number): Element {
  const heading = {
    title: 'Spending over time',
    note: 'HBAR so far in this window, and dotted at the recent rate. Times are UTC.',
    size: 'wide',
  };
  return card(heading, spendingCurve(budget, spending, nowMs));
}

export function tiersCard({ budget, spending }: BudgetData): Element {
  const row = (name: Content, tone: string, spent: string, plans: string): Content[] => [
    name,
    bar(share(spent, budget.spentTinybars), tone),
    plans,
    hbar(spent),
  ];
  const rows = Object.entries(spending.byTier).map(([tier, { spentTinybars, plans }]) =>
    row(pill(tier), tier, spentTinybars, String(plans)),
  );
  if (spending.recoveredTinybars !== '0') rows.push(row('From the mirror', 'BASIC', spending.recoveredTinybars, ''));
  return card({ title: 'Spending by tier', note: 'In this window' }, table(['Tier', '', '>Plans', '>HBAR'], rows, ''));
}

export function spenderRow(plan: Sent<PlanShape>): Content[] {
  const { id, name, source, subscriptionTier: tier, evmAddresses, ipAddresses, spentTinybars, limitTinybars } = plan;
  const members = [...evmAddresses, ...ipAddresses];
  const label = name ?? (members.length === 1 ? members.join() : id);
  const isIpPlan = source === 'automatic' && ipAddresses.length > 0;
  const used = limitTinybars === null ? 0 : share(spentTinybars, limitTinybars);
  return [
    [
      ...link(id, label, name === null ? 'mono' : ''),
      html(
        'span',
        'note extra',
        isIpPlan ? ' all general users of this IP' : plan.sponsors.length > 0 ? ' sponsors gas' : '',
      ),
    ],
    tier && plan.active ? pill(tier) : pill(tier ? 'inactive' : 'removed', 'bad'),
    bar(used, toneOf(used)),
    hbar(spentTinybars),
    limitTinybars === null ? 'none' : hbar(limitTinybars),
  ];
}

export function spendersCard({ plans }: BudgetData): Element {
  const note = 'HBAR in this window. A general user counts under its address, and again under its IP.';
  const rows = table(
    ['Plan', 'Tier', 'Of its limit?', '>Spent', '>Limit'],
    plans.map(spenderRow),
    'No plan has spent anything in this window.',
  );
  return card({ title: 'Top spenders', note, size: 'wide' }, rows);
}

export function refusalsTable(refusals: BudgetData['refusals']): Element {
  const rows = refusals.map(({ time, sender, outcome, message, planId, ethereumHash }) => [
    timestamp(time),
    link(sender, sender, 'mono hash'),
    [html('div', 'prose', [...pill(outcome, outcome === 'shadow' ? 'warn' : 'bad'), html('span', '', ` ${message}`)])],
    planId === undefined ? '' : link(planId, planId, 'mono hash'),
    clipped(ethereumHash, 'mono hash'),
  ]);
  return table(
    ['Time, UTC?', 'Sender', 'Why', 'Plan?', 'Ethereum hash?'],
    rows,
    'No transaction was refused or dropped.',
  );
}

export function refusedCard({ refusals }: BudgetData): Element {
  const latest = refusals.filter((one, at) => refusals.findIndex(({ sender }) => sender === one.sender) === at);
  const note = "Each sender's latest transaction that was refused by the budget, or dropped. Open a sender to act.";
  return card({ title: 'Who was refused', note, size: 'full' }, refusalsTable(latest.slice(0, 8)));
}

export function chargesTable(charges: BudgetData['charges'], { ids }: { ids: boolean }): Element {
  const rows = charges.map((charge) => [
    timestamp(charge.time),
    link(charge.sender, charge.sender, 'mono hash'),
    clipped(charge.ethereumHash, 'mono hash'),
    ...(ids ? [clipped(charge.transactionId, 'mono'), charge.operation.replace(/Transaction$/, '')] : []),
    pill(charge.status, charge.status === 'SUCCESS' ? 'good' : 'warn'),
    hbar(charge.amountTinybars),
  ]);
  const more = ids ? ['Hedera id?', 'Operation?'] : [];
  return table(['Time, UTC', 'Sender', 'Ethereum hash?', ...more, 'Outcome?', '>HBAR'], rows, 'No charges yet.');
}

export function chargesCard({ charges }: BudgetData): Element {
  const note = 'What the operator paid. A transaction that succeeds and pays its own gas costs it nothing.';
  return card({ title: 'Recent charges', note, size: 'full' }, chargesTable(charges, { ids: true }));
}
