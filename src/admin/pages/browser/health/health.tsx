import type { VNode } from 'preact';
import type { Budget, Spending, Status } from '../api/shapes.js';
import { useReport } from '../api/use-report.js';
import { useSession } from '../shell/session.js';
import { Pill } from '../widgets/cells.js';
import { count, duration, hbar } from '../widgets/figures.js';
import { Card, Page } from '../widgets/layout.js';
import { Table } from '../widgets/table.js';
import { MirrorsCard, NodesCard } from './upstream-cards.js';

function PayersCard({ payers }: Pick<Status, 'payers'>): VNode {
  return (
    <Card title="Payers" note="For how many budget windows each account could pay the whole budget" size="half">
      <Table
        rows={payers}
        rowKey={({ accountId, role }) => `${role} ${accountId}`}
        whenEmpty="This relay pays for nothing."
        columns={[
          { heading: 'Account', cell: ({ accountId }) => accountId },
          { heading: 'Role', cell: ({ role }) => role },
          {
            heading: 'HBAR',
            kind: 'number',
            cell: ({ balanceTinybars }) => (balanceTinybars === null ? 'unknown' : hbar(balanceTinybars)),
          },
          {
            heading: 'Windows',
            kind: 'number',
            cell: ({ problems, windowsCovered }) =>
              problems.length > 0 ? <Pill tone="bad">cannot pay</Pill> : windowsCovered?.toLocaleString('en'),
          },
        ]}
      />
    </Card>
  );
}

function ReplicasCard({ status: { instances, redis, time } }: { status: Status }): VNode {
  const note = redis === 'unused' ? 'Without Redis, each relay knows only itself' : `Redis is ${redis}`;
  return (
    <Card title="Replicas" note={note} size="half">
      <Table
        rows={instances ?? []}
        rowKey={({ id }) => id}
        whenEmpty="Unknown without Redis."
        columns={[
          { heading: 'Host', kind: 'prose', cell: ({ host }) => host },
          { heading: 'Version', cell: ({ version }) => version },
          { heading: 'Settings', cell: ({ settingsHash }) => <span class="mono">{settingsHash.slice(0, 7)}</span> },
          {
            heading: 'Up for',
            kind: 'number',
            cell: ({ startedAt }) => duration(Date.parse(time) - Date.parse(startedAt)),
          },
        ]}
      />
    </Card>
  );
}

function RefusalCountsCard({ status, budget }: { status: Status; budget: Budget | undefined }): VNode {
  const spending = useReport<Spending>(status.readOnly ? undefined : 'spending').data;
  const rowsOf = (of: string, counts: Record<string, number> = {}): { of: string; kind: string; total: number }[] =>
    Object.entries(counts)
      .map(([kind, total]) => ({ of, kind, total }))
      .sort((a, b) => b.total - a.total);
  const rows = [
    ...rowsOf(budget?.mode === 'shadow' ? 'Budget, shadow' : 'Budget', spending?.refusals),
    ...rowsOf('Requests', status.refusals),
  ];
  return (
    <Card title="Refusal counts" note="Budget: this window. Requests: this replica, since it started." size="half">
      <Table
        rows={rows}
        rowKey={({ of, kind }) => `${of} ${kind}`}
        whenEmpty={spending ? 'Nothing was refused.' : 'No request was refused.'}
        columns={[
          { heading: 'Of', cell: ({ of }) => of },
          { heading: 'Kind', cell: ({ kind }) => kind },
          { heading: 'Count', kind: 'number', cell: ({ total }) => count(total) },
        ]}
      />
    </Card>
  );
}

export function Health({ budget }: { budget: Budget | undefined }): VNode {
  const { status } = useSession();
  return (
    <Page title="Health">
      <MirrorsCard status={status} />
      <PayersCard payers={status.payers} />
      <ReplicasCard status={status} />
      <RefusalCountsCard status={status} budget={budget} />
      {status.nodes.length > 0 && <NodesCard nodes={status.nodes} />}
    </Page>
  );
}
