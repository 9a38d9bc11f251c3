import { callAdminApi } from './api.js';
import {
  budgetCard,
  chargesCard,
  curveCard,
  refusedCard,
  spendersCard,
  tiersCard,
  type BudgetData,
} from './budget-cards.js';
import { browser, byId, html, update } from './dom.js';
import { utc } from './figures.js';
import { startPlanDialog } from './plan-dialog.js';
import { noticesOf, payersCard, refusalsCard, replicasCard, type Notice, type Status } from './status-cards.js';
import { mirrorNotices, mirrorsCard, nodesCard, sendNotices } from './upstream-cards.js';

/** The data that one refresh of the dashboard fetches. */
interface DashboardData {
  status: Status;
  budgetData?: BudgetData;
  /** The error message, if the relay has a budget but `budgetData` could not be fetched. */
  problem?: string;
}

export async function readReports(key: string): Promise<DashboardData> {
  // Fetch the status on its own before the other reports, so that a wrong admin key counts as one failed authentication
  // attempt instead of six.
  const status = await callAdminApi<Status>(key, 'status');
  if (status.readOnly) return { status };
  try {
    const [budget, spending, { plans }, { charges }, { refusals }] = await Promise.all([
      callAdminApi<BudgetData['budget']>(key, 'budget'),
      callAdminApi<BudgetData['spending']>(key, 'spending'),
      callAdminApi<Pick<BudgetData, 'plans'>>(key, 'plans?limit=8'),
      callAdminApi<Pick<BudgetData, 'charges'>>(key, 'history?limit=10'),
      callAdminApi<Pick<BudgetData, 'refusals'>>(key, 'refusals?limit=40'),
    ]);
    return { status, budgetData: { budget, spending, plans, charges, refusals } };
  } catch (error) {
    return { status, problem: (error as Error).message };
  }
}

export function showNotices(notices: Notice[]): void {
  update(
    byId('notices'),
    notices.map(([tone, text]) => html('p', `notice ${tone}`, text)),
  );
}

export function renderDashboard({ status, budgetData, problem }: DashboardData): void {
  const { network, chainId, version, time } = status;
  const nowMs = Date.parse(time);
  const budgetCards = budgetData
    ? [
        budgetCard(budgetData, nowMs),
        curveCard(budgetData, nowMs),
        refusedCard(budgetData),
        html('div', 'stack', [tiersCard(budgetData), payersCard(status)]),
        spendersCard(budgetData),
        chargesCard(budgetData),
      ]
    : [];
  byId('about').textContent = `${network} · chain ${chainId} · v${version} · as of ${utc(time, 'second')} UTC`;
  const notices = [...mirrorNotices(status), ...sendNotices(status), ...noticesOf(status, budgetData)];
  if (problem) notices.push(['bad', `The budget cannot be read: ${problem}`]);
  showNotices(notices);
  byId('find').hidden = !budgetData;
  byId('cards').className = 'grid';
  const statusCards = [refusalsCard(status, budgetData), replicasCard(status), mirrorsCard(status)];
  if (status.nodes.length > 0) statusCards.push(nodesCard(status));
  update(byId('cards'), [...budgetCards, ...statusCards]);
}

/** The entry point of the admin page. Asks for the admin key, then refreshes the dashboard every five seconds. */
export function startDashboard(): void {
  const refreshMs = 5000;
  // Keep the admin key only in memory. Even `sessionStorage` is unsafe, because browsers can restore it after the tab
  // has been closed.
  let session: { key: string } | undefined;
  // When the operator changes a plan in the dialog, start a new `refresh` loop to show the change at once. A loop stops
  // when `session` is no longer the object that it started with, so copying `session` stops the old loop.
  const dialog = startPlanDialog({
    key: () => session?.key,
    onChange: () => session && void refresh((session = { ...session })),
  });

  function lock(problem: string): void {
    session = undefined;
    dialog.close();
    byId('cards').replaceChildren();
    [byId('lock').hidden, byId('dashboard').hidden] = [false, true];
    byId('lock-problem').textContent = problem;
    byId('key').focus();
  }

  async function refresh(ownSession: { key: string }): Promise<void> {
    const locked = byId('dashboard').hidden;
    // Pause while the tab is hidden or text is selected. Redrawing would clear a selection that the user is about to
    // copy.
    const paused = !locked && (browser().document.hidden || browser().getSelection()?.type === 'Range');
    const outcome =
      paused || session !== ownSession
        ? undefined
        : await readReports(ownSession.key).catch((error: unknown) => error as Error);
    if (session !== ownSession) return;

    if (outcome instanceof Error) {
      if (locked || outcome.cause === 401) {
        lock(outcome.cause === 401 ? 'That is not the admin key.' : `Cannot open: ${outcome.message}.`);
        return;
      }
      byId('cards').className = 'grid stale';
      showNotices([['bad', `These figures are out of date: ${outcome.message}.`]]);
    } else if (outcome) {
      renderDashboard(outcome);
      [byId('lock').hidden, byId('dashboard').hidden] = [true, false];
    }
    setTimeout(() => void refresh(ownSession), paused ? 500 : refreshMs);
  }

  byId('unlock').addEventListener('submit', (event) => {
    event.preventDefault();
    const key = byId('key').value.trim();
    byId('key').value = '';
    // Accept only visible ASCII characters, because the key has to be sent in an HTTP header.
    if (/^[!-~]+$/.test(key)) void refresh((session = { key }));
    else lock('That is not the admin key.');
  });
  byId('close').addEventListener('click', () => lock(''));
  // Lock the page when the user leaves. Otherwise the Back button could restore it from the browser's cache unlocked.
  browser().addEventListener('pagehide', () => lock(''));
}
