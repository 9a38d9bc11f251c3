import type { VNode } from 'preact';
import { pathOf } from '../api/admin-api.js';
import type { Revocation, RevocationList } from '../api/shapes.js';
import { useReport } from '../api/use-report.js';
import { FormLink } from '../forms/action.js';
import { href } from '../shell/route.js';
import { useSession } from '../shell/session.js';
import { Link, Timestamp } from '../widgets/cells.js';
import { Card, Loaded, Page, Tabs } from '../widgets/layout.js';
import { Pager, usePaging } from '../widgets/paging.js';
import { Table, type Column } from '../widgets/table.js';
import { LiftAction, RevokeAction } from './revocation-actions.js';
import { KIND_NAMES, type Kind } from './save-revocation.js';

/** The view that shows each kind of value. An identity has none. */
export const VIEW_BY_KIND: Partial<Record<string, string>> = { sender: 'senders', ip: 'ips', key: 'keys' };

function Value({ kind, value, reason }: Revocation): VNode {
  const view = VIEW_BY_KIND[kind];
  return (
    <>
      {view ? <Link to={[view, value]}>{value}</Link> : <bdi>{value}</bdi>}
      <div class="note">
        {KIND_NAMES[kind as Kind]}
        {reason && `: ${reason}`}
      </div>
    </>
  );
}

const COLUMNS: Column<Revocation>[] = [
  { heading: 'What, and why', kind: 'prose', cell: (revocation) => <Value {...revocation} /> },
  { heading: 'Since, UTC', needs: 'medium', cell: ({ createdAt }) => createdAt && <Timestamp time={createdAt} /> },
  { heading: 'Expires, UTC', cell: ({ expiresAt }) => (expiresAt ? <Timestamp time={expiresAt} /> : 'never') },
];
const ACTIONS: Column<Revocation> = {
  heading: 'Actions',
  kind: 'number',
  cell: (revocation) => (
    <div class="buttons">
      <RevokeAction revocation={revocation} />
      <LiftAction revocation={revocation} />
    </div>
  ),
};

export function Revocations({ kind }: { kind: Kind | undefined }): VNode {
  const { canEdit } = useSession();
  const paging = usePaging();
  const report = useReport<RevocationList>(pathOf(kind ? ['revocations', kind] : ['revocations'], paging.query));
  const tabs = Object.entries({ '': 'All', ...KIND_NAMES }).map(([value, text]) => ({
    text,
    url: href(['revocations'], { kind: value }),
    current: value === (kind ?? ''),
  }));
  return (
    <Page
      title="Revocations"
      note="A revocation blocks a sender, an IP, an API key or an identity."
      actions={
        <FormLink url={href(['new', 'revocation'])} primary>
          New revocation
        </FormLink>
      }
    >
      <Card title="In force" actions={<Tabs label="Kind" tabs={tabs} />}>
        <Loaded report={report}>
          {({ total, revocations }) => (
            <>
              <Table
                rows={revocations}
                rowKey={(revocation) => `${revocation.kind} ${revocation.value}`}
                columns={canEdit ? [...COLUMNS, ACTIONS] : COLUMNS}
                whenEmpty="Nothing is revoked."
              />
              <Pager paging={paging} total={total} />
            </>
          )}
        </Loaded>
      </Card>
    </Page>
  );
}
