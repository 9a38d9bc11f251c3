import type { ComponentChildren, VNode } from 'preact';
import { pathOf, type Query } from '../api/admin-api.js';
import type { Charge, ChargeList } from '../api/shapes.js';
import { useReport } from '../api/use-report.js';
import { IdLink, Timestamp } from '../widgets/cells.js';
import { hbar } from '../widgets/figures.js';
import { Card, Empty, Loaded } from '../widgets/layout.js';
import { Pager, usePaging } from '../widgets/paging.js';
import { Table, type Column } from '../widgets/table.js';

const COLUMNS: Column<Charge>[] = [
  { heading: 'Time, UTC', cell: ({ time }) => <Timestamp time={time} /> },
  { heading: 'Sender', cell: ({ sender }) => <IdLink view="senders" id={sender} /> },
  { heading: 'Hash', cell: ({ ethereumHash }) => <IdLink view="transactions" id={ethereumHash} /> },
  { heading: 'Plan', needs: 'wide', cell: ({ planId }) => <IdLink view="plans" id={planId} /> },
  {
    heading: 'Operation and Hedera id',
    needs: 'wide',
    cell: ({ operation, transactionId }) => (
      <>
        {operation.replace(/Transaction$/, '')}
        <div class="note mono">{transactionId}</div>
      </>
    ),
  },
  {
    heading: 'Outcome',
    needs: 'medium',
    cell: ({ status }) => (
      <span class={`pill clip ${status === 'SUCCESS' ? 'good' : 'warn'}`} title={status}>
        {status}
      </span>
    ),
  },
  { heading: 'HBAR', kind: 'number', cell: ({ amountTinybars }) => hbar(amountTinybars) },
];
const NO_CHARGES = 'There are no charges.';

interface ChargesProps {
  title: string;
  /** The admin API's route for the charges. */
  path: string[];
  filter?: Query;
  pageSize: number;
  /** Controls to show above the list. */
  children?: ComponentChildren;
}

export function ChargesCard({ title, path, filter, pageSize, children }: ChargesProps): VNode {
  const paging = usePaging('charges', pageSize);
  const report = useReport<ChargeList>(pathOf(path, { ...filter, ...paging.query }));
  return (
    <Card
      title={title}
      note="What the operator paid. A transaction that succeeds and pays its own gas costs it nothing."
    >
      {children}
      {report.missing ? (
        <Empty>{NO_CHARGES}</Empty>
      ) : (
        <Loaded report={report}>
          {({ total, charges, truncated }) => (
            <>
              <Table
                rows={charges}
                rowKey={({ transactionId }) => transactionId}
                columns={COLUMNS}
                whenEmpty={NO_CHARGES}
              />
              <Pager paging={paging} total={total} />
              {truncated && (
                <p class="note">
                  The relay keeps only the latest charges, so older ones may be missing here. The usage totals include
                  them.
                </p>
              )}
            </>
          )}
        </Loaded>
      )}
    </Card>
  );
}
