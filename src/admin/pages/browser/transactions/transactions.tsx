import type { VNode } from 'preact';
import { href } from '../shell/route.js';
import { DateRangeForm, type DateRange } from '../widgets/date-range.js';
import { Page, Tabs } from '../widgets/layout.js';
import { ChargesCard } from './charges.js';
import { RefusalsCard } from './refusals.js';

export function Transactions({ showRefusals, from, to }: DateRange & { showRefusals: boolean }): VNode {
  const tabs = [
    { text: 'Charges', url: href(['transactions']), current: !showRefusals },
    { text: 'Refusals', url: href(['transactions'], { list: 'refusals' }), current: showRefusals },
  ];
  return (
    <Page
      title="Transactions"
      note="Open a hash to see that transaction's history."
      actions={<Tabs label="Which transactions" tabs={tabs} />}
    >
      {showRefusals ? (
        <RefusalsCard title="Refusals" filter={{ from, to }} pageSize={20}>
          <DateRangeForm from={from} to={to} pagingParameter="refusals" />
        </RefusalsCard>
      ) : (
        <ChargesCard title="Charges" path={['history']} filter={{ from, to }} pageSize={20}>
          <DateRangeForm from={from} to={to} pagingParameter="charges" />
        </ChargesCard>
      )}
    </Page>
  );
}
