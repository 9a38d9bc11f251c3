import { ask } from './api.js';
import {
  budgetCard,
  chargesCard,
  curveCard,
  refusedCard,
  spendersCard,
  tiersCard,
  type Money,
} from './budget-cards.js';
import { browser, byId, html, update } from './dom.js';
import { utc } from './figures.js';
import { startPlanDialog } from './plan-dialog.js';
import {
  mirrorsCard,
  noticesOf,
  payersCard,
  refusalsCard,
  replicasCard,
  type Notice,
  type Status,
} from './status-cards.js';

interface Reading {
  status: Status;
  money?: Money;
  /** Why there is no `money`, on a relay that has a budget. */
  problem?: string;
}

export async function readReports(key: string): Promise<Reading> {
  // Alone and first, so that a wrong key counts as one failed attempt.
  const status = await ask<Status>(key, 'status');
  if (status.readOnly) return { status };
  try {
    const [budget, spending, { plans }, { charges }, { refusals }] = await Promise.all([
      ask<Money['budget']>(key, 'budget'),
      ask<Money['spending']>(key, 'spending'),
      ask<Pick<Money, 'plans'>>(key, 'plans?limit=8'),
      ask<Pick<Money, 'charges'>>(key, 'history?limit=10'),
      ask<Pick<Money, 'refusals'>>(key, 'refusals?limit=40'),
    ]);
    return { status, money: { budget, spending, plans, charges, refusals } };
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

export function showReading({ status, money, problem }: Reading): void {
  const { network, chainId, version, time } = status;
  const nowMs = Date.parse(time);
  const ofMoney = money
    ? [
        budgetCard(money, nowMs),
        curveCard(money, nowMs),
        refusedCard(money),
        html('div', 'stack', [tiersCard(money), payersCard(status)]),
        spendersCard(money),
        chargesCard(money),
      ]
    : [];
  byId('about').textContent = `${network} · chain ${chainId} · v${version} · as of ${utc(time, 'second')} UTC`;
  const notices = noticesOf(status, money);
  if (problem) notices.push(['bad', `The budget cannot be read: ${problem}`]);
  showNotices(notices);
  byId('find').hidden = !money;
  byId('cards').className = 'grid';
  update(byId('cards'), [...ofMoney, refusalsCard(status, money), replicasCard(status), mirrorsCard(status)]);
}

export function startDashboard(): void {
  const refreshMs = 5000;
  // The key is held nowhere else: a browser restores even session storage after its tab was closed.
  let session: { key: string } | undefined;
  // A new session takes the place of the one that waits for its next turn.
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

  async function refresh(mine: { key: string }): Promise<void> {
    const locked = byId('dashboard').hidden;
    // Redrawing would take away what someone is about to copy.
    const paused = !locked && (browser().document.hidden || browser().getSelection()?.type === 'Range');
    const outcome =
      paused || session !== mine ? undefined : await readReports(mine.key).catch((error: unknown) => error as Error);
    if (session !== mine) return;

    if (outcome instanceof Error) {
      if (locked || outcome.cause === 401) {
        lock(outcome.cause === 401 ? 'That is not the admin key.' : `Cannot open: ${outcome.message}.`);
        return;
      }
      byId('cards').className = 'grid stale';
      showNotices([['bad', `These figures are out of date: ${outcome.message}.`]]);
    } else if (outcome) {
      showReading(outcome);
      [byId('lock').hidden, byId('dashboard').hidden] = [true, false];
    }
    setTimeout(() => void refresh(mine), paused ? 500 : refreshMs);
  }

  byId('unlock').addEventListener('submit', (event) => {
    event.preventDefault();
    const key = byId('key').value.trim();
    byId('key').value = '';
    // Other characters cannot be sent in a header.
    if (/^[!-~]+$/.test(key)) void refresh((session = { key }));
    else lock('That is not the admin key.');
  });
  byId('close').addEventListener('click', () => lock(''));
  // The Back button would otherwise bring the page back unlocked.
  browser().addEventListener('pagehide', () => lock(''));
}
