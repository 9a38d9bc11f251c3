import type { VNode } from 'preact';
import type { Budget } from '../api/shapes.js';
import type { Report } from '../api/use-report.js';
import { AuditLog } from '../audit/audit-log.js';
import { Health } from '../health/health.js';
import { EditKey, NewKey } from '../keys/key-form.js';
import { Keys } from '../keys/key-list.js';
import { KeyView } from '../keys/key-view.js';
import { Overview } from '../overview/overview.js';
import { IpView, SenderView } from '../plans/member-views.js';
import { EditPlan, NewPlan } from '../plans/plan-form.js';
import { Plans } from '../plans/plan-list.js';
import { PlanView } from '../plans/plan-view.js';
import { NewRevocation } from '../revocations/revocation-form.js';
import { Revocations } from '../revocations/revocation-list.js';
import { isKind } from '../revocations/save-revocation.js';
import { SearchResults } from '../search/search-results.js';
import { TransactionView } from '../transactions/transaction-view.js';
import { Transactions } from '../transactions/transactions.js';
import { Usage } from '../usage/usage.js';
import { Page } from '../widgets/layout.js';
import type { Route } from './route.js';
import { useSession } from './session.js';

/** Returns the form that a route names, as in `new/plan` or `keys/<id>/edit`. */
function formFor({ segments: [section, id, action], query }: Route): VNode | undefined {
  if (section === 'new' && id === 'plan') return <NewPlan address={query.address} ip={query.ip} />;
  if (section === 'new' && id === 'key') return <NewKey planId={query.planId} />;
  if (section === 'new' && id === 'revocation') return <NewRevocation />;
  if (id === undefined || action !== 'edit') return undefined;
  if (section === 'plans') return <EditPlan id={id} />;
  return section === 'keys' ? <EditKey id={id} /> : undefined;
}

function itemView(section: string, id: string): VNode | undefined {
  switch (section) {
    case 'transactions':
      return <TransactionView hash={id} />;
    case 'plans':
      return <PlanView id={id} />;
    case 'keys':
      return <KeyView id={id} />;
    case 'senders':
      return <SenderView address={id} />;
    case 'ips':
      return <IpView ip={id} />;
    default:
      return undefined;
  }
}

function sectionView(section: string, query: Route['query'], budget: Report<Budget>): VNode | undefined {
  const dates = { from: query.from ?? '', to: query.to ?? '' };
  switch (section) {
    case 'overview':
      return <Overview budget={budget} />;
    case 'transactions':
      return <Transactions showRefusals={query.list === 'refusals'} {...dates} />;
    case 'plans':
      return <Plans showSpenders={query.list === 'spenders'} />;
    case 'keys':
      return <Keys />;
    case 'revocations':
      return <Revocations kind={isKind(query.kind) ? query.kind : undefined} />;
    case 'usage':
      return <Usage query={query} />;
    case 'audit':
      return <AuditLog {...dates} admin={query.admin} id={query.id} />;
    case 'health':
      return <Health budget={budget.data} />;
    case 'search':
      return <SearchResults key={query.q} text={query.q ?? ''} />;
    default:
      return undefined;
  }
}

/** Renders the view that a route names. `home` is the section to show if the route names none. */
export function View({ route, home, budget }: { route: Route; home: string; budget: Report<Budget> }): VNode {
  const { canEdit } = useSession();
  const form = formFor(route);
  if (form)
    return canEdit ? (
      form
    ) : (
      <Page title="Not allowed" note="Your key has the role viewer, so it cannot make changes." />
    );

  const [section = home, id] = route.segments;
  const view = id === undefined ? sectionView(section, route.query, budget) : itemView(section, id);
  return view ?? <Page title="Not found" note="No view has this URL." />;
}
