import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { pathOf } from '../api/admin-api.js';
import { deleteChecked } from '../api/save-checked.js';
import type { Plan } from '../api/shapes.js';
import { Action, FormLink } from '../forms/action.js';
import { TextField } from '../forms/fields.js';
import { tinybarsOf } from '../forms/parse.js';
import { href } from '../shell/route.js';
import { success, useConnection } from '../shell/session.js';
import { isEditable, planSaved, updatePlan, type PlanTarget } from './save-plan.js';

const LIMITS = {
  limitTinybars: {
    name: 'Change the limit',
    effect: 'The limit applies at once, and to every later window. What has been spent is kept.',
  },
  perSenderTinybars: {
    name: 'Change the limit for one sender',
    effect: 'Each address, and each IP, may spend this much of the plan in a window.',
  },
  maxTransactionTinybars: {
    name: 'Change the limit for one transaction',
    effect: 'The relay refuses a transaction of this plan if its fee could be higher than this.',
  },
};

export type LimitField = keyof typeof LIMITS;

/** Changes one of a plan's limits in a dialog, which is quicker than the whole form. */
export function ChangeLimit({ target, field }: { target: PlanTarget; field: LimitField }): VNode {
  const { api } = useConnection();
  const [text, setText] = useState('');
  return (
    <Action
      {...LIMITS[field]}
      run={async () => {
        const tinybars = tinybarsOf(text, 'the limit');
        if (tinybars === null) throw new Error('enter a limit');
        const plan = await updatePlan(api, target, { [field]: tinybars });
        setText('');
        return planSaved('The limit is changed.', plan);
      }}
    >
      <TextField label="Limit in HBAR" numeric required value={text} onChange={setText} />
    </Action>
  );
}

export function ToggleActive({ target, active }: { target: PlanTarget; active: boolean }): VNode {
  const { api } = useConnection();
  const deactivateEffect =
    "A general user's transactions will be refused. The members of any other plan become general users.";
  return (
    <Action
      name={active ? 'Deactivate' : 'Activate'}
      effect={active ? deactivateEffect : 'Its members will spend from this plan again.'}
      run={async () =>
        planSaved(`The plan is ${active ? 'inactive' : 'active'}.`, await updatePlan(api, target, { active: !active }))
      }
    />
  );
}

export function PlanActions({ plan }: { plan: Plan }): VNode | null {
  const { api } = useConnection();
  if (!isEditable(plan)) return null;
  const target = { id: plan.id };
  return (
    <>
      <FormLink url={href(['plans', plan.id, 'edit'])}>Edit</FormLink>
      <ChangeLimit target={target} field="limitTinybars" />
      <ToggleActive target={target} active={plan.active} />
      {plan.source === 'admin' && (
        <Action
          name="Delete"
          danger
          effect="The plan's addresses and IPs become general users, and its API keys no longer have a plan. Its usage is kept."
          nextUrl={href(['plans'])}
          run={async () => {
            await deleteChecked(api, pathOf(['plans', plan.id]));
            return success('The plan is deleted.');
          }}
        />
      )}
    </>
  );
}
