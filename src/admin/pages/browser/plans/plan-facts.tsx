import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Plan } from '../api/shapes.js';
import { IdLink } from '../widgets/cells.js';
import { count, duration, hbarAmount, moment } from '../widgets/figures.js';
import type { Fact } from '../widgets/layout.js';
import { UsedBar } from './plans-table.js';

const SOURCES = {
  file: 'the plans file: change it there',
  admin: 'an admin',
  automatic: 'the relay, automatically',
  removed: undefined,
};

/** How many items a list shows at first. A plan in the plans file can have thousands of addresses. */
const FIRST_ITEMS = 4;

function ShortList({ items, show }: { items: string[]; show: (item: string) => VNode }): VNode {
  const [expanded, setExpanded] = useState(false);
  return (
    <>
      {(expanded ? items : items.slice(0, FIRST_ITEMS)).map((item) => (
        <div key={item}>{show(item)}</div>
      ))}
      {items.length > FIRST_ITEMS && (
        <button type="button" class="quiet" onClick={() => setExpanded(!expanded)}>
          {expanded ? 'Show fewer' : `Show all ${count(items.length)}`}
        </button>
      )}
    </>
  );
}

export function definitionFacts(plan: Plan): Fact[] {
  const list = (items: string[], show: (item: string) => VNode): VNode | false =>
    items.length > 0 && <ShortList items={items} show={show} />;
  const sponsored = plan.sponsors.map(({ to, selectors = ['(every function)'] }) => [to, ...selectors].join(' '));
  return [
    ['Plan id', <span class="mono">{plan.id}</span>],
    ['Tier', plan.subscriptionTier],
    ['Set by', SOURCES[plan.source]],
    ['Created', plan.source === 'admin' && plan.createdAt && moment(plan.createdAt)],
    ['Addresses', list(plan.evmAddresses, (address) => <IdLink view="senders" id={address} />)],
    ['IPs', list(plan.ipAddresses, (ip) => <IdLink view="ips" id={ip} />)],
    ['Sponsors', list(sponsored, (call) => <span class="mono">{call}</span>)],
  ];
}

export function spendingFacts(plan: Plan): Fact[] {
  return [
    ['Limit', hbarAmount(plan.limitTinybars)],
    ['Spent', hbarAmount(plan.spentTinybars)],
    ['Held', plan.heldTinybars !== '0' && hbarAmount(plan.heldTinybars)],
    ['Remaining', hbarAmount(plan.remainingTinybars)],
    ['Of its limit', plan.limitTinybars !== null && <UsedBar {...plan} />],
    ['Resets', moment(plan.resetsAt)],
    ['For one sender', plan.perSenderTinybars && hbarAmount(plan.perSenderTinybars)],
    ['For one transaction', plan.maxTransactionTinybars && hbarAmount(plan.maxTransactionTinybars)],
    ...plan.windows.map(({ periodMs, remainingTinybars, limitTinybars }): Fact => [
      `In ${duration(periodMs)}`,
      `${hbarAmount(remainingTinybars)} of ${hbarAmount(limitTinybars)} remain`,
    ]),
  ];
}
