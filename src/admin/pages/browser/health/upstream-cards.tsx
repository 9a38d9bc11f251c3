import type { VNode } from 'preact';
import type { Status } from '../api/shapes.js';
import { Pill } from '../widgets/cells.js';
import { duration, moment } from '../widgets/figures.js';
import { Card } from '../widgets/layout.js';
import { Table } from '../widgets/table.js';

type Mirror = Status['mirrors'][number];

function servicesOf({ origin, role }: Mirror, { mirrors, mirrorServices }: Status): Status['mirrorServices'] {
  // A URL that is listed in both roles has two rows, and its call service belongs in the `web3` row.
  const hasWeb3 = mirrors.some((other) => other.role === 'web3');
  return mirrorServices.filter(
    (each) => each.origin === origin && (role === 'web3') === (hasWeb3 && each.service === 'calls'),
  );
}

export function MirrorsCard({ status }: { status: Status }): VNode {
  const details = (mirror: Mirror): VNode => (
    <>
      <div class="mono">{mirror.origin.replace(/^https?:\/\//, '')}</div>
      <div class="note">
        {mirror.blockNumber === null ? mirror.role : `${mirror.role}, block ${mirror.blockNumber}`}
      </div>
      {servicesOf(mirror, status).map(({ service, problem }) => (
        <div key={service} class={problem ? 'note bad' : 'note'}>{`${service}: ${problem ?? 'works'}`}</div>
      ))}
    </>
  );
  const health = (mirror: Mirror): VNode => {
    if (servicesOf(mirror, status).every(({ problem }) => problem === null)) return <Pill tone="good">healthy</Pill>;
    return mirror.healthy ? <Pill tone="warn">partly</Pill> : <Pill tone="bad">failing</Pill>;
  };
  return (
    <Card title="Mirror nodes" note="As this replica sees them" size="half">
      <Table
        rows={status.mirrors}
        rowKey={({ origin, role }) => `${role} ${origin}`}
        whenEmpty="No mirror node is configured."
        columns={[
          { heading: 'Mirror', kind: 'prose', cell: details },
          { heading: 'Health', cell: health },
          { heading: 'Lag', kind: 'number', cell: ({ lagMs }) => lagMs !== null && duration(lagMs) },
        ]}
      />
    </Card>
  );
}

/** Lists the consensus nodes, with the failing ones first because a public network has dozens. */
export function NodesCard({ nodes }: Pick<Status, 'nodes'>): VNode {
  const healthyCount = nodes.filter(({ healthy }) => healthy).length;
  return (
    <Card title="Consensus nodes" note={`${healthyCount} of ${nodes.length} are healthy, as this replica sees them`}>
      <Table
        rows={nodes.toSorted((a, b) => Number(a.healthy) - Number(b.healthy))}
        rowKey={({ accountId }) => accountId}
        whenEmpty="This relay sends to no consensus node."
        columns={[
          { heading: 'Node', cell: ({ accountId }) => accountId },
          {
            heading: 'Address',
            kind: 'prose',
            needs: 'medium',
            cell: ({ address }) => <span class="mono">{address}</span>,
          },
          {
            heading: 'Health',
            cell: ({ healthy }) => (healthy ? <Pill tone="good">healthy</Pill> : <Pill tone="bad">failing</Pill>),
          },
          {
            heading: 'Last failure',
            kind: 'prose',
            cell: ({ lastFailure }) => (lastFailure ? `${moment(lastFailure.time)}: ${lastFailure.reason}` : 'none'),
          },
        ]}
      />
    </Card>
  );
}
