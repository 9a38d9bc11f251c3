import type { VNode } from 'preact';
import type { Plan } from '../api/shapes.js';
import { Bar, Link, Pill } from '../widgets/cells.js';
import { hbar, share, toneOf } from '../widgets/figures.js';
import { Table } from '../widgets/table.js';

export const SPENDERS_NOTE = 'HBAR in this window. A general user counts under its address, and again under its IP.';

const SOURCES = { file: 'the plans file', admin: 'an admin', automatic: 'the relay', removed: '' };

export function PlanState({ plan: { subscriptionTier: tier, active } }: { plan: Plan }): VNode {
  if (tier === null) return <Pill tone="neutral">removed</Pill>;
  return active ? <Pill tone={tier}>{tier}</Pill> : <Pill tone="bad">inactive</Pill>;
}

export function UsedBar({ spentTinybars, limitTinybars }: Pick<Plan, 'spentTinybars' | 'limitTinybars'>): VNode {
  const used = limitTinybars === null ? 0 : share(spentTinybars, limitTinybars);
  return <Bar part={used} tone={toneOf(used)} />;
}

/**
 * Links to a plan by its name, or else by its id. The relay's automatic plans have ids that mean nothing to an
 * operator, so those link to their address or IP instead.
 */
function PlanName({ plan }: { plan: Plan }): VNode {
  const { id, name, source, subscriptionTier, evmAddresses, ipAddresses, sponsors } = plan;
  const isAutomatic = source === 'automatic' && subscriptionTier !== 'OPERATOR';
  const [address] = evmAddresses;
  const [ip] = ipAddresses;
  if (isAutomatic && address) return <Link to={['senders', address]}>{address}</Link>;
  if (isAutomatic && ip) {
    return (
      <>
        <Link to={['ips', ip]}>{ip}</Link> <span class="note needs-medium">all general users of this IP</span>
      </>
    );
  }
  return (
    <>
      <Link to={['plans', id]}>{name ?? id}</Link>{' '}
      {sponsors.length > 0 && <span class="note needs-medium">sponsors gas</span>}
    </>
  );
}

export function PlansTable({ plans, whenEmpty }: { plans: Plan[]; whenEmpty: string }): VNode {
  return (
    <Table
      rows={plans}
      rowKey={({ id }) => id}
      whenEmpty={whenEmpty}
      columns={[
        { heading: 'Plan', kind: 'prose', cell: (plan) => <PlanName plan={plan} /> },
        {
          heading: 'Tier',
          cell: (plan) => (plan.revoked ? <Pill tone="bad">revoked</Pill> : <PlanState plan={plan} />),
        },
        { heading: 'Set by', needs: 'wide', cell: ({ source }) => SOURCES[source] },
        { heading: 'Of its limit', needs: 'medium', cell: (plan) => <UsedBar {...plan} /> },
        { heading: 'Spent', kind: 'number', cell: ({ spentTinybars }) => hbar(spentTinybars) },
        {
          heading: 'Limit',
          kind: 'number',
          cell: ({ limitTinybars }) => (limitTinybars === null ? 'none' : hbar(limitTinybars)),
        },
      ]}
    />
  );
}
