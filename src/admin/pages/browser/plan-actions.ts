import type { PlanShape, SavedPlanShape, Sent } from '../../report-shapes.js';
import { callAdminApi } from './api.js';
import { html, type Element } from './dom.js';
import type { Notice } from './status-cards.js';

/**
 * The plan, and the sender address or IP range, that the dialog shows. `plan` is undefined for an address that has no
 * plan yet, for example because all of its transactions were refused.
 */
export interface DialogTarget {
  plan?: Sent<PlanShape>;
  /**
   * The sender address that was looked up, or else the plan's only address or IP range. Undefined if the plan lists
   * several or none.
   */
  member?: { kind: 'sender' | 'ip'; value: string; revoked: boolean };
}

/** An operation that the operator can run from the plan dialog. */
export interface Action {
  name: string;
  /** A description of the action's effect, which the operator sees before confirming. */
  effect: string;
  /** The label of the input field, if the action needs a value. */
  field?: string;
  /**
   * True if the action can move an address or IP to another plan. The dialog then reloads by the plan's id instead of
   * the address, so that it keeps showing the same plan.
   */
  reloadByPlanId?: boolean;
  run(key: string, value: string): Promise<Notice[]>;
}

/** Converts a decimal HBAR amount to tinybars, without floating-point rounding. */
export function tinybarsOf(hbars: string): string {
  const [, whole, decimals = ''] = /^(\d+)(?:\.(\d{1,8}))?$/.exec(hbars.trim()) ?? [];
  if (whole === undefined) throw new Error('the limit must be a number of HBAR, such as 25 or 0.5');
  return String(BigInt(whole + decimals.padEnd(8, '0')));
}

export function planActions({ plan, member }: DialogTarget): Action[] {
  if (plan && (plan.source === 'file' || plan.source === 'removed' || plan.subscriptionTier === 'OPERATOR')) return [];
  const path = `plans/${encodeURIComponent(plan?.id ?? member?.value ?? '')}`;
  const save = async (key: string, body: object, done: string): Promise<Notice[]> => {
    const { stillBinds = [], warning } = await callAdminApi<Sent<SavedPlanShape>>(key, path, { method: 'PATCH', body });
    const notes = [...stillBinds.map((note) => `But ${note}.`), ...(warning ? [`Note: ${warning}.`] : [])];
    return [['good', done], ...notes.map((note): Notice => ['warn', note])];
  };
  const active = plan?.active ?? true;
  const deactivateEffect =
    "A general user's transactions will be refused. The members of any other plan become general users.";
  const perSender: Action = {
    name: 'Change the limit for one sender',
    effect: 'Each address, and each IP, may spend this much of the plan in a window.',
    field: 'Limit in HBAR',
    run: async (key, value) => save(key, { perSenderTinybars: tinybarsOf(value) }, 'The limit is changed.'),
  };
  return [
    {
      name: 'Change the limit',
      effect:
        'The limit applies at once, and to every later window. What has been spent is kept.' +
        (member ? " Gas that a dapp's plan sponsors stays under that plan's limits." : ''),
      field: 'Limit in HBAR',
      run: async (key, value) => save(key, { limitTinybars: tinybarsOf(value) }, 'The limit is changed.'),
    },
    ...(plan?.perSenderTinybars || plan?.sponsors.length ? [perSender] : []),
    {
      name: active ? 'Deactivate' : 'Activate',
      reloadByPlanId: true,
      effect: active ? deactivateEffect : 'Its members will spend from this plan again.',
      run: (key) => save(key, { active: !active }, `The plan is ${active ? 'inactive' : 'active'}.`),
    },
  ];
}

export function memberActions({ member }: DialogTarget): Action[] {
  if (!member) return [];
  const { kind, value, revoked } = member;
  const calls = kind === 'ip' ? `Every call from ${value}` : `Every transaction of ${value}`;
  return [
    {
      name: revoked ? 'Lift the revocation' : `Revoke the ${kind === 'ip' ? 'IP' : kind}`,
      effect: revoked ? `${calls} will be taken again.` : `${calls} will be refused, until you lift this.`,
      async run(key) {
        await callAdminApi(key, `revocations/${kind}/${value}`, { method: revoked ? 'DELETE' : 'POST', body: {} });
        return [['good', revoked ? 'The revocation is lifted.' : `${value} is revoked.`]];
      },
    },
  ];
}

export function button(text: string, onClick: () => void): Element {
  const element = html('button', 'quiet', text, { type: 'button' });
  element.addEventListener('click', onClick);
  return element;
}

/**
 * Renders a button for each action. Clicking a button replaces the row with a confirmation form that describes the
 * effect. `perform` is called only when that form is submitted.
 */
export function actionPanel(actions: Action[], perform: (action: Action, value: string) => Promise<void>): Element {
  const panel = html('div', '', []);
  function showButtons(): void {
    const buttons = actions.map((action) => button(action.name, () => showConfirmation(action)));
    panel.replaceChildren(html('div', 'buttons', buttons));
  }
  function showConfirmation(action: Action): void {
    const input = html('input', '', [], { id: 'value', inputmode: 'decimal', autocomplete: 'off', required: '' });
    const [problem, cancel] = [html('p', 'bad', '', { role: 'alert' }), button('Cancel', showButtons)];
    const form = html('form', 'confirm', [
      html('h3', '', action.name),
      html('p', '', action.effect),
      ...(action.field ? [html('label', '', action.field, { for: 'value' }), input] : []),
      problem,
      html('div', 'buttons', [html('button', '', 'Confirm'), cancel]),
    ]);
    form.addEventListener('submit', (event) => {
      event.preventDefault();
      perform(action, input.value).catch((error: unknown) => {
        problem.textContent = `That failed: ${(error as Error).message}.`;
      });
    });
    panel.replaceChildren(form);
    // Don't focus the Confirm button, or pressing Enter twice would run the action by accident.
    (action.field ? input : cancel).focus();
  }
  showButtons();
  return panel;
}
