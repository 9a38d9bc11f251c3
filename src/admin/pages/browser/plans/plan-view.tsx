import type { VNode } from 'preact';
import { pathOf } from '../api/admin-api.js';
import type { Plan } from '../api/shapes.js';
import { useReport } from '../api/use-report.js';
import { href } from '../shell/route.js';
import { ChargesCard } from '../transactions/charges.js';
import { RefusalsCard } from '../transactions/refusals.js';
import { RecentUsageCard } from '../usage/usage.js';
import { Card, Empty, Facts, Loaded, Page } from '../widgets/layout.js';
import { PlanActions } from './plan-actions.js';
import { definitionFacts, spendingFacts } from './plan-facts.js';
import { PlanKeysCards } from './plan-keys-card.js';
import { PlanState } from './plans-table.js';

export function PlanView({ id }: { id: string }): VNode {
  const report = useReport<Plan>(pathOf(['plans', id]));
  const plan = report.data;
  const isConfigured = plan?.source === 'file' || plan?.source === 'admin';
  const isRemoved = report.missing === true || plan?.source === 'removed';
  return (
    <Page
      title={plan?.name ?? id}
      note="Spending plan"
      badge={plan && <PlanState plan={plan} />}
      actions={plan && <PlanActions plan={plan} />}
    >
      {isRemoved ? (
        <Card title="Plan">
          <Empty>No plan has this id now. If one had it earlier, its history is below.</Empty>
        </Card>
      ) : (
        <Loaded report={report}>
          {(loaded) => (
            <>
              <Card title="Spending in this window" size="half">
                <Facts facts={spendingFacts(loaded)} />
              </Card>
              <Card title="Plan" size="half" actions={<a href={href(['audit'], { id })}>Changes</a>}>
                <Facts facts={definitionFacts(loaded)} />
              </Card>
            </>
          )}
        </Loaded>
      )}
      {isConfigured && <PlanKeysCards planId={id} />}
      {(isConfigured || isRemoved) && <RecentUsageCard by="plan" id={id} />}
      <RefusalsCard title="Refusals" filter={{ planId: id }} pageSize={5} />
      <ChargesCard title="Charges" path={['plans', id, 'history']} pageSize={10} />
    </Page>
  );
}
