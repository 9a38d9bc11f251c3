import type { PlanShape, RevocationShape, Sent } from '../../report-shapes.js';
import { callAdminApi } from './api.js';
import { chargesTable, refusalsTable, type BudgetData } from './budget-cards.js';
import { byId, html, type Element } from './dom.js';
import { duration, hbar } from './figures.js';
import { actionPanel, button, memberActions, planActions, type DialogTarget } from './plan-actions.js';
import type { Notice } from './status-cards.js';
import { factList } from './widgets.js';

type Plan = Sent<PlanShape>;
type Details = DialogTarget & Pick<BudgetData, 'charges' | 'refusals'>;

/** Looks up a plan. `who` is a plan id, an EVM address or an IP. Returns undefined for an address without a plan. */
export async function findPlan(key: string, who: string): Promise<Plan | undefined> {
  const by = /^0x[\da-f]{40}$/i.test(who) ? 'address' : /^(\d+\.){3}\d+$|^[\da-f]*:[\da-f]*:/i.test(who) ? 'ip' : '';
  const listed = by ? await callAdminApi<{ plans: Plan[] }>(key, `plans?${by}=${encodeURIComponent(who)}`) : undefined;
  if (by === 'ip' && !listed?.plans[0]) throw new Error('no plan has this IP');
  return listed ? listed.plans[0] : callAdminApi<Plan>(key, `plans/${encodeURIComponent(who)}`);
}

export async function readDetails(key: string, who: string): Promise<Details> {
  const plan = await findPlan(key, who);
  const [value, ...others] = /^0x[\da-f]{40}$/i.test(who)
    ? [who.toLowerCase()]
    : [...(plan?.evmAddresses ?? []), ...(plan?.ipAddresses ?? [])];
  const kind = value?.startsWith('0x') ? 'sender' : 'ip';
  const isSingleMember = value !== undefined && others.length === 0;
  const [revocation, history, refused] = await Promise.all([
    isSingleMember ? callAdminApi<RevocationShape>(key, `revocations/${kind}/${value}`) : undefined,
    plan && callAdminApi<Pick<BudgetData, 'charges'>>(key, `plans/${encodeURIComponent(plan.id)}/history?limit=20`),
    callAdminApi<Pick<BudgetData, 'refusals'>>(
      key,
      isSingleMember && kind === 'sender' ? `refusals?sender=${value}` : 'refusals',
    ),
  ]);
  const refusals = refused.refusals.filter(({ sender, planId }) => sender === value || planId === plan?.id).slice(0, 5);
  return { plan, member: revocation && { ...revocation, kind }, charges: history?.charges ?? [], refusals };
}

export function planFacts({ plan, member }: DialogTarget): Element {
  const revoked: [string, string | undefined] = ['Revoked', member?.revoked ? member.value : undefined];
  if (!plan) return factList([['Plan', 'A general user who has cost you nothing in this window'], revoked]);
  const amount = (tinybars: string | null): string => (tinybars === null ? 'no limit' : `${hbar(tinybars)} HBAR`);
  const abbreviateList = (items: string[]): string =>
    items.slice(0, 4).join(', ') + (items.length > 4 ? ` and ${items.length - 4} more` : '');
  return factList([
    ['Plan id', plan.id],
    ['Tier', `${plan.subscriptionTier ?? 'removed'}${plan.active ? '' : ', inactive'}`],
    ['Set by', { file: 'the plans file: change it there', admin: 'an admin', automatic: '', removed: '' }[plan.source]],
    ['Addresses', abbreviateList(plan.evmAddresses)],
    ['IPs', abbreviateList(plan.ipAddresses)],
    ['Sponsors', abbreviateList(plan.sponsors.map(({ to, selectors = [] }) => [to, ...selectors].join(' ')))],
    ['Limit', amount(plan.limitTinybars)],
    ['For one sender', plan.perSenderTinybars ? amount(plan.perSenderTinybars) : ''],
    ['For one transaction', plan.maxTransactionTinybars ? amount(plan.maxTransactionTinybars) : ''],
    ['Spent', amount(plan.spentTinybars)],
    ['Held', plan.heldTinybars === '0' ? '' : amount(plan.heldTinybars)],
    ['Remaining', amount(plan.remainingTinybars)],
    ...plan.windows.map(({ periodMs, remainingTinybars, limitTinybars }): [string, string] => [
      `In ${duration(periodMs)}`,
      `${amount(remainingTinybars)} of ${amount(limitTinybars)} remain`,
    ]),
    revoked,
  ]);
}

/** Sets up the dialog that shows a plan's details. It opens from a link in a table, or from the search field. */
export function startPlanDialog(page: { key(): string | undefined; onChange(): void }): { close(): void } {
  const dialog = byId('plan');
  // Identifies the most recent `open` call. A response is ignored if the dialog has since been closed or opened again.
  let latestRequest: object | undefined;

  function close(): void {
    latestRequest = undefined;
    dialog.close();
    dialog.replaceChildren();
  }

  function draw(title: string, notices: Notice[], content: Element[]): void {
    const noticeElements = notices.map(([tone, text]) => html('p', `notice ${tone}`, text, { role: 'status' }));
    dialog.replaceChildren(
      html('header', '', [html('h2', '', title), button('Close', close)]),
      ...noticeElements,
      ...content,
    );
    if (!dialog.open) dialog.showModal();
  }

  async function open(who: string, notices: Notice[] = []): Promise<void> {
    const [key, thisRequest] = [page.key(), (latestRequest = {})];
    if (key === undefined) return;
    const details = await readDetails(key, who).catch((error: unknown) => error as Error);
    if (latestRequest !== thisRequest) return;
    if (details instanceof Error) {
      draw(who, [...notices, ['bad', `Cannot show this: ${details.message}.`]], []);
      return;
    }
    const { plan, member, charges, refusals } = details;
    const actions = actionPanel([...planActions(details), ...memberActions(details)], async (action, value) => {
      const outcome = await action.run(key, value);
      page.onChange();
      // Reload the dialog. After activating or deactivating a plan, look the plan up by id, because the address that
      // opened the dialog may now belong to a different plan.
      if (latestRequest === thisRequest) await open(action.reloadByPlanId && plan ? plan.id : who, outcome);
    });
    draw(plan?.name ?? member?.value ?? who, notices, [
      planFacts(details),
      actions,
      ...(refusals.length > 0 ? [html('h3', '', 'Latest refusals'), refusalsTable(refusals)] : []),
      html('h3', '', 'Latest charges'),
      chargesTable(charges, { ids: false }),
    ]);
  }

  dialog.addEventListener('cancel', close);
  byId('dashboard').addEventListener('click', ({ target }) => {
    const who = target.closest('[data-who]')?.getAttribute('data-who');
    if (who) void open(who);
  });
  byId('find').addEventListener('submit', (event) => {
    event.preventDefault();
    const who = byId('who').value.trim();
    if (who) void open(who);
  });
  return { close };
}
