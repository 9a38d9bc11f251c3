import type { ComponentChildren, VNode } from 'preact';
import { pathOf, type Query } from '../api/admin-api.js';
import type { Refusal, RefusalList } from '../api/shapes.js';
import { useReport } from '../api/use-report.js';
import { IdLink, Pill, Timestamp } from '../widgets/cells.js';
import { Card, Loaded } from '../widgets/layout.js';
import { Pager, usePaging } from '../widgets/paging.js';
import { Table, type Column } from '../widgets/table.js';

const COLUMNS: Column<Refusal>[] = [
  { heading: 'Time, UTC', needs: 'medium', cell: ({ time }) => <Timestamp time={time} /> },
  { heading: 'Sender', cell: ({ sender }) => <IdLink view="senders" id={sender} /> },
  {
    heading: 'Why',
    kind: 'prose',
    cell: ({ outcome, message }) => (
      <>
        <Pill tone={outcome === 'shadow' ? 'warn' : 'bad'}>{outcome}</Pill> {message}
      </>
    ),
  },
  { heading: 'Plan', needs: 'wide', cell: ({ planId }) => planId && <IdLink view="plans" id={planId} /> },
  { heading: 'Hash', cell: ({ ethereumHash }) => <IdLink view="transactions" id={ethereumHash} /> },
];

interface RefusalsProps {
  title: string;
  filter?: Query;
  pageSize: number;
  /** Controls to show above the list. */
  children?: ComponentChildren;
}

export function RefusalsCard({ title, filter, pageSize, children }: RefusalsProps): VNode {
  const paging = usePaging('refusals', pageSize);
  const report = useReport<RefusalList>(pathOf(['refusals'], { ...filter, ...paging.query }));
  return (
    <Card title={title} note="The latest transactions that the budget refused or the relay dropped">
      {children}
      <Loaded report={report}>
        {({ total, refusals, truncated }) => (
          <>
            <Table
              rows={refusals}
              rowKey={({ time, ethereumHash, outcome }) => `${time} ${ethereumHash} ${outcome}`}
              columns={COLUMNS}
              whenEmpty="No transaction was refused or dropped."
            />
            <Pager paging={paging} total={total} />
            {truncated && <p class="note">The relay keeps only the latest refusals, so older ones may be missing.</p>}
          </>
        )}
      </Loaded>
    </Card>
  );
}
