import type { VNode } from 'preact';
import { pathOf } from '../api/admin-api.js';
import type { AuditEntry } from '../api/shapes.js';
import { useReport } from '../api/use-report.js';
import { VIEW_BY_KIND } from '../revocations/revocation-list.js';
import { href, hrefWith } from '../shell/route.js';
import { Link, Pill, Timestamp } from '../widgets/cells.js';
import { DateRangeForm, type DateRange } from '../widgets/date-range.js';
import { exactHbar } from '../widgets/figures.js';
import { Card, Loaded, Page } from '../widgets/layout.js';
import { Pager, usePaging } from '../widgets/paging.js';
import { Table, type Column } from '../widgets/table.js';

const TONES: Partial<Record<string, string>> = {
  create: 'good',
  lift: 'good',
  update: 'accent',
  delete: 'bad',
  revoke: 'bad',
};
/** Fields that only repeat what the entry's first line says. */
const REDUNDANT_FIELDS = ['id', 'kind', 'value', 'revoked', 'createdAt'];

/** Formats the value of a field. Amounts are shown in HBAR, and a missing value as empty text. */
function valueText(name: string, value: unknown): string {
  if (value === null || value === undefined) return '';
  if (Array.isArray(value)) return value.map((item) => valueText(name, item)).join(', ');
  if (typeof value === 'object') {
    const members = Object.entries(value).map(
      ([member, inner]) => `${fieldName(member)}: ${valueText(member, inner) || 'none'}`,
    );
    return `{ ${members.join(', ')} }`;
  }
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return name.endsWith('Tinybars') ? `${exactHbar(text)} HBAR` : text;
}

const fieldName = (name: string): string => name.replace(/Tinybars$/, '');

/** Lists the fields that a change set, altered or removed. */
function Differences({ before, after }: AuditEntry): VNode {
  const oldValues: Record<string, unknown> = { ...before };
  const newValues: Record<string, unknown> = { ...after };
  const differences = Object.keys({ ...oldValues, ...newValues })
    .filter((name) => !REDUNDANT_FIELDS.includes(name))
    .map((name) => ({ name, from: valueText(name, oldValues[name]), to: valueText(name, newValues[name]) }))
    .filter(({ from, to }) => from !== to);
  return (
    <ul class="changes">
      {differences.map(({ name, from, to }) => (
        <li key={name}>
          <span class="note">{fieldName(name)}:</span> {from && <del>{from}</del>}
          {from && after && ' → '}
          {after && <ins>{to || 'not set'}</ins>}
        </li>
      ))}
    </ul>
  );
}

/** Names what was changed, with a link to its view if it has one. */
function Subject({ kind, id }: AuditEntry): VNode {
  const link = (noun: string, view: string | undefined, value: string): VNode => (
    <>
      {noun} {view && value ? <Link to={[view, value]}>{value}</Link> : value}
    </>
  );
  if (kind === 'key') return link('key', 'keys', id);
  if (kind === 'plan') return link('plan', 'plans', id);
  if (kind === 'limits') return link('request limits of the plan', 'plans', id);
  if (kind !== 'revocation') return link('', undefined, id);
  // A revocation's id is its kind and its value, as in `ip/203.0.113.0/24`. A list of values has only the kind.
  const [revoked = '', ...value] = id.split('/');
  return link(revoked, VIEW_BY_KIND[revoked], value.join('/'));
}

const COLUMNS: Column<AuditEntry>[] = [
  {
    heading: 'When (UTC), and who',
    kind: 'byline',
    cell: ({ time, admin, ip }) => (
      <>
        <Timestamp time={time} />
        <div class="note">
          <a href={hrefWith({ admin, offset: undefined })} title="Show only this admin's changes">
            {admin}
          </a>{' '}
          from {ip}
        </div>
      </>
    ),
  },
  {
    heading: 'Change',
    kind: 'prose',
    cell: (entry) => (
      <>
        <Pill tone={TONES[entry.action] ?? 'warn'}>{entry.action}</Pill> <Subject {...entry} />
        {entry.outcome === 'unknown' && <div class="note warn">It is not known whether this change was saved.</div>}
        <Differences {...entry} />
      </>
    ),
  },
];

/** `admin` limits the log to one admin's changes, and `id` to those of one plan or key. */
export function AuditLog({ from, to, admin, id }: DateRange & { admin?: string; id?: string }): VNode {
  const filters = [admin && `by ${admin}`, id && `to ${id}`].filter(Boolean).join(' ');
  const paging = usePaging();
  const report = useReport<{ total: number; entries: AuditEntry[] }>(
    pathOf(['audit'], { from, to, admin, id, ...paging.query }),
  );
  return (
    <Page title="Audit log" note="Every change made on this page, on the command line or through the admin API.">
      <Card
        title="Changes"
        note={filters ? `Only the changes ${filters}, newest first` : 'Newest first'}
        actions={filters && <a href={href(['audit'])}>All changes</a>}
      >
        <DateRangeForm from={from} to={to} pagingParameter="offset" />
        <Loaded report={report}>
          {({ total, entries }) => (
            <>
              <Table
                rows={entries}
                rowKey={({ time, action, kind, id }) => `${time} ${action} ${kind} ${id}`}
                columns={COLUMNS}
                whenEmpty="No change is recorded."
              />
              <Pager paging={paging} total={total} />
            </>
          )}
        </Loaded>
      </Card>
    </Page>
  );
}
