import type { VNode } from 'preact';
import type { Budget, PlanList, Spending } from '../api/shapes.js';
import { useReport, type Report } from '../api/use-report.js';
import { PlansTable, SPENDERS_NOTE } from '../plans/plans-table.js';
import { href } from '../shell/route.js';
import { useSession } from '../shell/session.js';
import { ChargesCard } from '../transactions/charges.js';
import { RefusalsCard } from '../transactions/refusals.js';
import { Bar, Pill } from '../widgets/cells.js';
import { count, hbar, share } from '../widgets/figures.js';
import { Card, Loaded, Page } from '../widgets/layout.js';
import { Table } from '../widgets/table.js';
import { BudgetCard } from './budget-card.js';
import { SpendingCurve } from './spending-curve.js';

function TiersTable({ budget, spending }: { budget: Budget; spending: Spending }): VNode {
  const rows = Object.entries(spending.byTier).map(([tier, { spentTinybars, plans }]) => ({
    name: tier,
    tone: tier,
    spentTinybars,
    plans: count(plans),
  }));
  if (spending.recoveredTinybars !== '0') {
    rows.push({ name: 'From the mirror', tone: 'neutral', spentTinybars: spending.recoveredTinybars, plans: '' });
  }
  return (
    <Table
      rows={rows}
      rowKey={({ name }) => name}
      whenEmpty="Nothing was spent."
      columns={[
        { heading: 'Tier', cell: ({ name, tone }) => <Pill tone={tone}>{name}</Pill> },
        {
          heading: 'Share',
          cell: (row) => <Bar part={share(row.spentTinybars, budget.spentTinybars)} tone={row.tone} />,
        },
        { heading: 'Plans', kind: 'number', cell: ({ plans }) => plans },
        { heading: 'HBAR', kind: 'number', cell: ({ spentTinybars }) => hbar(spentTinybars) },
      ]}
    />
  );
}

export function Overview({ budget: budgetReport }: { budget: Report<Budget> }): VNode {
  const nowMs = Date.parse(useSession().status.time);
  const spendingReport = useReport<Spending>('spending');
  const spenders = useReport<PlanList>('plans?limit=8');
  const curveNote = 'HBAR so far in this window, and dotted at the recent rate. Times are UTC.';
  return (
    <Page title="Overview">
      <Loaded report={budgetReport}>
        {(budget) => (
          <>
            <BudgetCard budget={budget} nowMs={nowMs} />
            <Card title="Spending over time" note={curveNote} size="two-thirds">
              <Loaded report={spendingReport}>
                {(spending) => <SpendingCurve budget={budget} spending={spending} nowMs={nowMs} />}
              </Loaded>
            </Card>
            <Card title="Spending by tier" note="In this window" size="third">
              <Loaded report={spendingReport}>
                {(spending) => <TiersTable budget={budget} spending={spending} />}
              </Loaded>
            </Card>
            <Card
              title="Top spenders"
              note={SPENDERS_NOTE}
              size="two-thirds"
              actions={<a href={href(['plans'], { list: 'spenders' })}>All spenders</a>}
            >
              <Loaded report={spenders}>
                {({ plans }) => <PlansTable plans={plans} whenEmpty="No plan has spent anything in this window." />}
              </Loaded>
            </Card>
          </>
        )}
      </Loaded>
      <RefusalsCard title="Who was refused" pageSize={8} />
      <ChargesCard title="Recent charges" path={['history']} pageSize={10} />
    </Page>
  );
}
