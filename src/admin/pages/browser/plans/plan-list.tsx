import type { VNode } from 'preact';
import { pathOf } from '../api/admin-api.js';
import type { PlanList } from '../api/shapes.js';
import { useReport } from '../api/use-report.js';
import { FormLink } from '../forms/action.js';
import { href } from '../shell/route.js';
import { Card, Loaded, Page, Tabs } from '../widgets/layout.js';
import { Pager, usePaging } from '../widgets/paging.js';
import { PlansTable, SPENDERS_NOTE } from './plans-table.js';

export function Plans({ showSpenders }: { showSpenders: boolean }): VNode {
  const paging = usePaging();
  const report = useReport<PlanList>(
    pathOf(['plans'], { configured: showSpenders ? undefined : 'true', ...paging.query }),
  );
  const tabs = [
    { text: 'Configured', url: href(['plans']), current: !showSpenders },
    { text: 'Top spenders', url: href(['plans'], { list: 'spenders' }), current: showSpenders },
  ];
  return (
    <Page
      title="Plans"
      note="A spending plan gives particular senders, IPs, API keys or contracts an HBAR limit of their own."
      actions={
        <FormLink url={href(['new', 'plan'])} primary>
          New plan
        </FormLink>
      }
    >
      <Card
        title={showSpenders ? 'Top spenders' : 'Configured plans'}
        note={showSpenders ? SPENDERS_NOTE : 'Plans from the plans file and from admins, with HBAR in this window.'}
        actions={<Tabs label="Which plans" tabs={tabs} />}
      >
        <Loaded report={report}>
          {({ total, plans }) => (
            <>
              <PlansTable
                plans={plans}
                whenEmpty={showSpenders ? 'No plan has spent anything in this window.' : 'No plan is configured.'}
              />
              <Pager paging={paging} total={total} />
            </>
          )}
        </Loaded>
      </Card>
    </Page>
  );
}
