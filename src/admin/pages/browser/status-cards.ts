import type { Sent, StatusShape } from '../../report-shapes.js';
import type { UpstreamShape } from '../../upstream-report.js';
import type { BudgetData } from './budget-cards.js';
import { html, type Element } from './dom.js';
import { duration, hbar, utc } from './figures.js';
import { card, clipped, pill, table } from './widgets.js';

export type Status = Sent<StatusShape & UpstreamShape>;
export type Notice = [tone: 'good' | 'warn' | 'bad', text: string];

export function refusalsCard(status: Status, budgetData: BudgetData | undefined): Element {
  const rows = (by: string, counts: Record<string, number>): string[][] =>
    Object.entries(counts)
      .sort(([, a], [, b]) => b - a)
      .map(([kind, count]) => [by, kind, count.toLocaleString('en')]);
  const budgetRows = rows(
    budgetData?.budget.mode === 'shadow' ? 'Budget, shadow' : 'Budget',
    budgetData?.spending.refusals ?? {},
  );
  const note = 'Budget: this window. Requests: this replica, since it started.';
  return card(
    { title: 'Refusals', note },
    table(
      ['Of', 'Kind', '>Count'],
      [...budgetRows, ...rows('Requests', status.refusals)],
      budgetData ? 'Nothing was refused.' : 'No request was refused.',
    ),
  );
}

export function payersCard({ payers }: Status): Element {
  const rows = payers.map(({ accountId, role, balanceTinybars, windowsCovered, problems }) => [
    [html('div', '', accountId), html('div', 'note', role)],
    balanceTinybars === null ? 'unknown' : hbar(balanceTinybars),
    problems.length > 0 ? pill('cannot pay', 'bad') : (windowsCovered?.toLocaleString('en') ?? ''),
  ]);
  const note = 'For how many windows each could pay the whole budget';
  return card({ title: 'Payers', note }, table(['Account', '>HBAR', '>Windows'], rows, ''));
}

export function payerNotices({ payers }: Status): Notice[] {
  return payers.flatMap(({ accountId, role, windowsCovered, problems }): Notice[] => {
    const payer = `The ${role} ${accountId}`;
    if (problems.length > 0) return [['bad', `${payer} ${problems.join(', and ')}. Its transactions will fail.`]];
    return windowsCovered !== null && windowsCovered < 1
      ? [['warn', `${payer} holds less than one window's budget.`]]
      : [];
  });
}

export function replicasCard({ instances, redis, time }: Status): Element {
  const rows = (instances ?? []).map(({ host, version, settingsHash, startedAt }) => [
    clipped(host, 'hash'),
    version,
    clipped(settingsHash.slice(0, 7), 'mono'),
    duration(Date.parse(time) - Date.parse(startedAt)),
  ]);
  const note = redis === 'unused' ? 'Without Redis, each relay knows only itself' : `Redis is ${redis}`;
  return card(
    { title: 'Replicas', note },
    table(['Host', 'Version', 'Settings', '>Up for'], rows, 'Unknown without Redis.'),
  );
}

/** Returns a banner for each limit that general users share and have used up. */
export function sharedLimitNotices({ budget }: BudgetData): Notice[] {
  // When the whole budget is used up, its own banner says so.
  if (budget.usedUp) return [];
  const texts = {
    reserve: 'General users have used up their part of the budget, so their transactions are refused',
    basic_hourly: 'General users have used up their hourly limit, so their transactions are refused',
    basic_large: 'General users have used up their allowance for large transactions, so those are refused',
  };
  return budget.sharedLimits
    .filter(({ usedUp }) => usedUp)
    .map(({ limit, resetsAt }) => ['bad', `${texts[limit]} until ${utc(resetsAt, 'whole')} UTC.`]);
}

/** Returns the errors and warnings to show at the top of the dashboard. */
export function noticesOf(status: Status, budgetData: BudgetData | undefined): Notice[] {
  const { redis, instances, readOnly, plansFileInvalid } = status;
  const { mode, books, oldestHoldAgeMs = 0, usedUp = false, runsOutAt } = budgetData?.budget ?? {};
  const builds = new Set(instances?.map(({ version, settingsHash }) => version + settingsHash));
  const candidates: [boolean, ...Notice][] = [
    [redis === 'down', 'bad', 'Redis is down.'],
    [usedUp, 'bad', 'The budget is used up.'],
    [
      plansFileInvalid,
      'bad',
      'The plans file has an error, so the previous plans are still in force, and this relay would not start again. The log and "hbar-relay check --offline" name the error.',
    ],
    [
      !!runsOutAt && !usedUp,
      'warn',
      `At the recent rate the budget runs out at ${utc(runsOutAt ?? 0, 'whole')} UTC, before its reset.`,
    ],
    [books === 'missing', 'warn', "Transactions wait while this window's spending is read back from the mirror."],
    [oldestHoldAgeMs > 120_000, 'warn', `A hold has been open for ${duration(oldestHoldAgeMs)}. Is the mirror behind?`],
    [mode === 'off', 'warn', 'The budget is off, so nothing limits what the operator pays.'],
    [mode === 'shadow', 'warn', 'Shadow mode: the budget counts what it would refuse, and refuses nothing.'],
    [builds.size > 1, 'warn', 'The replicas differ in version or settings.'],
    [readOnly, 'warn', 'This relay is read-only, so it has no budget.'],
  ];
  return [
    ...payerNotices(status),
    ...(budgetData ? sharedLimitNotices(budgetData) : []),
    ...candidates.filter(([applies]) => applies).map(([, ...notice]) => notice),
  ];
}
