import type { VNode } from 'preact';
import { pathOf } from '../api/admin-api.js';
import type { Key, KeyList } from '../api/shapes.js';
import { useReport } from '../api/use-report.js';
import { FormLink } from '../forms/action.js';
import { href } from '../shell/route.js';
import { useSession } from '../shell/session.js';
import { IdLink, Link, Pill } from '../widgets/cells.js';
import { utc } from '../widgets/figures.js';
import { Card, Loaded, Page } from '../widgets/layout.js';
import { Pager, usePaging } from '../widgets/paging.js';
import { Table } from '../widgets/table.js';

export function KeyState({ apiKey: { revoked, active, expiresAt } }: { apiKey: Key }): VNode {
  const nowMs = Date.parse(useSession().status.time);
  if (revoked) return <Pill tone="bad">revoked</Pill>;
  if (expiresAt !== null && Date.parse(expiresAt) <= nowMs) return <Pill tone="warn">expired</Pill>;
  return active ? <Pill tone="good">active</Pill> : <Pill tone="warn">inactive</Pill>;
}

/** Lists the API keys of one plan, or all of them. */
export function KeysTable({ planId }: { planId?: string }): VNode {
  const paging = usePaging('keys', planId === undefined ? 20 : 5);
  const report = useReport<KeyList>(pathOf(['keys'], { planId, ...paging.query }));
  return (
    <Loaded report={report}>
      {({ total, keys }) => (
        <>
          <Table
            rows={keys}
            rowKey={({ id }) => id}
            whenEmpty="There are no keys."
            columns={[
              { heading: 'Owner', kind: 'prose', cell: ({ id, owner }) => <Link to={['keys', id]}>{owner}</Link> },
              { heading: 'State', cell: (key) => <KeyState apiKey={key} /> },
              { heading: 'Plan', cell: (key) => key.planId && <IdLink view="plans" id={key.planId} /> },
              { heading: 'Tier', needs: 'medium', cell: ({ tier }) => tier },
              { heading: 'Key id', needs: 'wide', cell: ({ id }) => <span class="mono">{id}</span> },
              {
                heading: 'Expires',
                needs: 'medium',
                cell: ({ expiresAt }) => (expiresAt ? utc(expiresAt, 'day') : 'never'),
              },
            ]}
          />
          <Pager paging={paging} total={total} />
        </>
      )}
    </Loaded>
  );
}

export function Keys(): VNode {
  return (
    <Page
      title="API keys"
      note="A key gives its holder request limits of its own, and can name a plan that pays for its transactions."
      actions={
        <FormLink url={href(['new', 'key'])} primary>
          New key
        </FormLink>
      }
    >
      <Card title="All keys" note="Oldest first">
        <KeysTable />
      </Card>
    </Page>
  );
}
