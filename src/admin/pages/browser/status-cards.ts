import type { Sent, StatusShape } from '../../report-shapes.js';
import type { Money } from './budget-cards.js';
import { html, type Element } from './dom.js';
import { duration } from './figures.js';
import { card, clipped, pill, table } from './widgets.js';

export type Status = Sent<StatusShape>;
export type Notice = [tone: 'warn' | 'bad', text: string];

export function refusalsCard(status: Status, money: Money | undefined): Element {
  const rows = (by: string, counts: Record<string, number>): string[][] =>
    Object.entries(counts)
      .sort(([, a], [, b]) => b - a)
      .map(([kind, count]) => [by, kind, count.toLocaleString('en')]);
  const ofBudget = rows(money?.budget.mode === 'shadow' ? 'Budget, shadow' : 'Budget', money?.spending.refusals ?? {});
  const note = 'Budget: this window. Requests: this replica, since it started.';
  return card(
    { title: 'Refusals', note },
    table(
      ['Of', 'Kind', '>Count'],
      [...ofBudget, ...rows('Requests', status.refusals)],
      money ? 'Nothing was refused.' : 'No request was refused.',
    ),
  );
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

export function mirrorsCard({ mirrors }: Status): Element {
  const rows = mirrors.map(({ origin, role, healthy, blockNumber, lagMs }) => {
    const detail = blockNumber === null ? role : `${role}, block ${blockNumber}`;
    return [
      [html('div', '', clipped(origin.replace(/^https?:\/\//, ''), 'mono host')), html('div', 'note', detail)],
      healthy ? pill('healthy', 'good') : pill('failing', 'bad'),
      lagMs === null ? '' : duration(lagMs),
    ];
  });
  return card(
    { title: 'Mirror nodes', note: 'As this replica sees them' },
    table(['Mirror', 'Health', '>Lag'], rows, ''),
  );
}

/** What an operator should see before any figure. */
export function noticesOf({ redis, mirrors, instances, readOnly }: Status, money: Money | undefined): Notice[] {
  const { mode, books, oldestHoldAgeMs = 0, remainingTinybars } = money?.budget ?? {};
  const builds = new Set(instances?.map(({ version, settingsHash }) => version + settingsHash));
  const candidates: [boolean, ...Notice][] = [
    [redis === 'down', 'bad', 'Redis is down.'],
    [!mirrors.some(({ healthy }) => healthy), 'bad', 'No mirror node is healthy.'],
    [remainingTinybars === '0', 'bad', 'The budget is used up.'],
    [books === 'missing', 'warn', "Transactions wait while this window's spending is read back from the mirror."],
    [oldestHoldAgeMs > 120_000, 'warn', `A hold has been open for ${duration(oldestHoldAgeMs)}. Is the mirror behind?`],
    [mode === 'off', 'warn', 'The budget is off, so nothing limits what the operator pays.'],
    [mode === 'shadow', 'warn', 'Shadow mode: the budget counts what it would refuse, and refuses nothing.'],
    [builds.size > 1, 'warn', 'The replicas differ in version or settings.'],
    [readOnly, 'warn', 'This relay is read-only, so it has no budget.'],
  ];
  return candidates.filter(([applies]) => applies).map(([, ...notice]) => notice);
}
