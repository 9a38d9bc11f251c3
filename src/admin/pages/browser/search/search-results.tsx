import type { VNode } from 'preact';
import { pathOf } from '../api/admin-api.js';
import type { SearchResult } from '../api/shapes.js';
import { useReport } from '../api/use-report.js';
import { Link } from '../widgets/cells.js';
import { Card, Loaded, Page } from '../widgets/layout.js';
import { Table } from '../widgets/table.js';
import { SEARCH_KINDS, viewOf } from './search.js';

export function SearchResults({ text }: { text: string }): VNode {
  const report = useReport<{ results: SearchResult[]; truncated: boolean }>(pathOf(['search'], { q: text }), 60_000);
  return (
    <Page title="Search" note={text}>
      <Card title="Matches" note={report.data?.truncated && 'More items match. Type more to narrow the search.'}>
        <Loaded report={report}>
          {({ results }) => (
            <Table
              rows={results}
              rowKey={({ kind, id }) => `${kind} ${id}`}
              whenEmpty="Nothing matches."
              columns={[
                { heading: 'Name', kind: 'prose', cell: (result) => <Link to={viewOf(result)}>{result.label}</Link> },
                { heading: 'Kind', cell: ({ kind }) => SEARCH_KINDS[kind].name },
                { heading: 'Id', kind: 'prose', needs: 'medium', cell: ({ id }) => <span class="mono">{id}</span> },
              ]}
            />
          )}
        </Loaded>
      </Card>
    </Page>
  );
}
