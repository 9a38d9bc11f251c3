import type { VNode } from 'preact';
import { pathOf } from '../api/admin-api.js';
import type { UsageReport } from '../api/shapes.js';
import { useReport } from '../api/use-report.js';
import { href, hrefWith, type Route } from '../shell/route.js';
import { useSession } from '../shell/session.js';
import { Link } from '../widgets/cells.js';
import { DateRangeForm, type DateRange } from '../widgets/date-range.js';
import { DownloadButton } from '../widgets/download-button.js';
import { count, exactHbar, utc } from '../widgets/figures.js';
import { Card, Loaded, Page, Tabs } from '../widgets/layout.js';
import { Pager, usePaging } from '../widgets/paging.js';
import { Table } from '../widgets/table.js';
import { DAY_MS, UsageChart } from './usage-chart.js';

type Grouping = UsageReport['by'];

/** A long range of many keys is costly for the relay to add up, so usage is refreshed less often than other data. */
const REFRESH_MS = 30_000;
const DEFAULT_DAYS = 30;
/** The ids of the rows that are neither a key nor a plan, and so have no view to link to. */
const SHARED_ROWS = ['(general)', '(unattributed)'];

function lastDays(days: number, nowMs: number): DateRange {
  return { from: utc(nowMs - (days - 1) * DAY_MS, 'day'), to: utc(nowMs, 'day') };
}

function commonRanges(nowMs: number): Record<string, DateRange> {
  const firstOfMonth = (timeMs: number): string => `${utc(timeMs, 'day').slice(0, 8)}01`;
  const endOfLastMonthMs = Date.parse(firstOfMonth(nowMs)) - DAY_MS;
  return {
    [`${DEFAULT_DAYS} days`]: lastDays(DEFAULT_DAYS, nowMs),
    'This month': { from: firstOfMonth(nowMs), to: utc(nowMs, 'day') },
    'Last month': { from: firstOfMonth(endOfLastMonthMs), to: utc(endOfLastMonthMs, 'day') },
    '365 days': lastDays(365, nowMs),
  };
}

function UsageTable({ report: { by, usage } }: { report: UsageReport }): VNode {
  return (
    <Table
      rows={usage}
      rowKey={({ id }) => id}
      whenEmpty="Nothing was used in this range."
      columns={[
        {
          heading: by === 'key' ? 'Key' : 'Plan',
          kind: 'prose',
          cell: ({ id, name }) => (SHARED_ROWS.includes(id) ? name : <Link to={[`${by}s`, id]}>{name ?? id}</Link>),
        },
        { heading: 'Calls', kind: 'number', cell: ({ calls }) => count(calls) },
        { heading: 'Units', kind: 'number', needs: 'medium', cell: ({ units }) => count(units) },
        { heading: 'Transactions', kind: 'number', needs: 'medium', cell: ({ transactions }) => count(transactions) },
        { heading: 'Refusals', kind: 'number', needs: 'medium', cell: ({ refusals }) => count(refusals) },
        { heading: 'HBAR', kind: 'number', cell: ({ spentTinybars }) => exactHbar(spentTinybars) },
      ]}
    />
  );
}

export function Usage({ query }: Pick<Route, 'query'>): VNode {
  const nowMs = Date.parse(useSession().status.time);
  const by: Grouping = query.by === 'plan' ? 'plan' : 'key';
  const to = query.to ?? utc(nowMs, 'day');
  const from = query.from ?? lastDays(DEFAULT_DAYS, Date.parse(to) || nowMs).from;
  const selection = { by, id: query.id, from, to };
  const paging = usePaging();
  const report = useReport<UsageReport>(pathOf(['usage'], { ...selection, ...paging.query }), REFRESH_MS);

  const groupings = (['key', 'plan'] as const).map((grouping) => ({
    text: `By ${grouping}`,
    url: hrefWith({ by: grouping, id: undefined, offset: undefined }),
    current: grouping === by && query.id === undefined,
  }));
  const ranges = Object.entries(commonRanges(nowMs)).map(([text, range]) => ({
    text,
    url: hrefWith({ ...range, offset: undefined }),
    current: range.from === from && range.to === to,
  }));
  const fileName = `usage-by-${by}-${from}-to-${to}`;
  const downloads = (
    <>
      <DownloadButton path={pathOf(['usage'], selection)} fileName={`${fileName}.csv`}>
        Download totals
      </DownloadButton>
      <DownloadButton path={pathOf(['usage'], { ...selection, daily: 'true' })} fileName={`${fileName}-daily.csv`}>
        Download each day
      </DownloadButton>
    </>
  );

  return (
    <Page
      title="Usage"
      note={query.id === undefined ? 'Totals for each day, in UTC.' : `Only the ${by} ${query.id}. Days are in UTC.`}
      actions={<Tabs label="Grouping" tabs={groupings} />}
    >
      <Card title="Usage over time">
        <div class="row spread">
          <DateRangeForm from={from} to={to} pagingParameter="offset" />
          <Tabs label="Common ranges" tabs={ranges} />
        </div>
        {report.data?.keptFrom && <p>Usage before {report.data.keptFrom} has expired, and is not included.</p>}
        <Loaded report={report}>{(data) => <UsageChart report={data} />}</Loaded>
      </Card>
      {report.data && (
        <Card title={`Usage by ${report.data.by}`} note="Most HBAR first. The downloads are CSV." actions={downloads}>
          <UsageTable report={report.data} />
          <Pager paging={paging} total={report.data.total} />
        </Card>
      )}
    </Page>
  );
}

/** Shows the recent usage of one key or plan. */
export function RecentUsageCard({ by, id }: { by: Grouping; id: string }): VNode {
  const range = lastDays(DEFAULT_DAYS, Date.parse(useSession().status.time));
  const report = useReport<UsageReport>(pathOf(['usage'], { by, id, ...range }), REFRESH_MS);
  return (
    <Card
      title="Usage"
      note={`The last ${DEFAULT_DAYS} days`}
      actions={<a href={href(['usage'], { by, id })}>Other dates, and downloads</a>}
    >
      <Loaded report={report}>{(data) => <UsageChart report={data} />}</Loaded>
    </Card>
  );
}
