import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { pathOf } from '../api/admin-api.js';
import { changesTo } from '../api/save-checked.js';
import type { Plan } from '../api/shapes.js';
import { useReport } from '../api/use-report.js';
import { FieldGroup, ListField, SelectField, TextField } from '../forms/fields.js';
import { CancelLink, Form, useFields, type Bind } from '../forms/form.js';
import { RowList } from '../forms/row-list.js';
import { href } from '../shell/route.js';
import { success, useConnection, useSession } from '../shell/session.js';
import { Empty, Loaded, Page } from '../widgets/layout.js';
import { LIMIT_LABELS, planBody, planValues, UNIT_MS, type PlanValues } from './plan-values.js';
import { createPlan, isEditable, planSaved, updatePlan } from './save-plan.js';

const TIERS = { BASIC: 'BASIC', EXTENDED: 'EXTENDED', PRIVILEGED: 'PRIVILEGED' };
const UNITS = Object.fromEntries(Object.entries(UNIT_MS).map(([name, ms]) => [ms, name]));

function PlanFields({ bind, isNew }: { bind: Bind<PlanValues>; isNew: boolean }): VNode {
  return (
    <>
      <FieldGroup legend="Plan">
        <TextField label="Name" {...bind('name')} />
        {isNew && <TextField label="Plan id" hint="Cannot be changed later. Empty for a random id" {...bind('id')} />}
        <SelectField label="Tier" hint="Sets the default limit" options={TIERS} {...bind('tier')} />
      </FieldGroup>
      <FieldGroup legend="Members" note="The plan pays for these senders and IPs, and for API keys that name it.">
        <ListField label="Sender addresses" hint="One on each line" placeholder="0x…" {...bind('addresses')} />
        <ListField label="IPs and CIDR ranges" hint="One on each line" {...bind('ips')} />
      </FieldGroup>
      <FieldGroup legend="Spending limits" note="The first two limits apply to each budget window.">
        <TextField label={LIMIT_LABELS.limit} hint="Empty for the tier's limit" numeric {...bind('limit')} />
        <TextField label={LIMIT_LABELS.perSender} hint="Empty for none" numeric {...bind('perSender')} />
        <TextField label={LIMIT_LABELS.maxTransaction} hint="Empty for none" numeric {...bind('maxTransaction')} />
      </FieldGroup>
      <FieldGroup legend="Further windows" note="Up to four more limits, each over a period of its own.">
        <RowList
          noun="window"
          blankRow={{ length: '1', unitMs: String(UNIT_MS.hours), limit: '' }}
          {...bind('windows')}
        >
          {(bindRow) => (
            <>
              <TextField label="Length" numeric required {...bindRow('length')} />
              <SelectField label="Unit" options={UNITS} {...bindRow('unitMs')} />
              <TextField label="HBAR in this window" numeric required {...bindRow('limit')} />
            </>
          )}
        </RowList>
      </FieldGroup>
      <FieldGroup
        legend="Sponsorship"
        note="The plan pays the gas for anyone's calls to these contracts, if they are signed with a gas price of 0."
      >
        <RowList noun="contract" blankRow={{ to: '', selectors: '' }} {...bind('sponsors')}>
          {(bindRow) => (
            <>
              <TextField label="Contract address" placeholder="0x…" required {...bindRow('to')} />
              <TextField label="Function selectors" placeholder="Empty for every function" {...bindRow('selectors')} />
            </>
          )}
        </RowList>
      </FieldGroup>
    </>
  );
}

function randomId(): string {
  // `crypto.randomUUID` is missing on a page that is served over plain HTTP.
  return Array.from(crypto.getRandomValues(new Uint8Array(8)), (byte) => byte.toString(16).padStart(2, '0')).join('');
}

export function NewPlan({ address, ip }: { address?: string; ip?: string }): VNode {
  const { api } = useConnection();
  const { saved } = useSession();
  const { values, bind } = useFields({ ...planValues({}), addresses: address ?? '', ips: ip ?? '' });
  // The page chooses the id, so that it can look the plan up if the relay's answer is lost. Using the same id for every
  // attempt also keeps a retry from creating a second plan.
  const [defaultId] = useState(randomId);

  async function submit(): Promise<void> {
    const plan = await createPlan(api, values.id.trim() || defaultId, planBody(values));
    saved(planSaved('The plan is created.', plan), href(['plans', plan.id]));
  }

  return (
    <Page title="New plan">
      <div class="card form-card">
        <Form submitLabel="Create the plan" onSubmit={submit} cancel={<CancelLink url={href(['plans'])} />}>
          <PlanFields bind={bind} isNew />
        </Form>
      </div>
    </Page>
  );
}

function EditPlanForm({ plan }: { plan: Plan }): VNode {
  const { api } = useConnection();
  const { saved } = useSession();
  const { first, values, bind } = useFields(planValues(plan));
  const url = href(['plans', plan.id]);

  async function submit(): Promise<void> {
    // Send only the edited fields, so that another admin's change to a different field is not undone.
    const change = changesTo(planBody(first), planBody(values));
    if (Object.keys(change).length === 0) saved(success('Nothing was changed.'), url);
    else saved(planSaved('The plan is saved.', await updatePlan(api, { id: plan.id }, change)), url);
  }

  return (
    <Form submitLabel="Save" onSubmit={submit} cancel={<CancelLink url={url} />}>
      <PlanFields bind={bind} isNew={false} />
    </Form>
  );
}

export function EditPlan({ id }: { id: string }): VNode {
  const report = useReport<Plan>(pathOf(['plans', id]));
  return (
    <Page title="Edit the plan" note={id}>
      <div class="card form-card">
        <Loaded report={report}>
          {(plan) =>
            isEditable(plan) ? <EditPlanForm plan={plan} /> : <Empty>This plan cannot be changed here.</Empty>
          }
        </Loaded>
      </div>
    </Page>
  );
}
