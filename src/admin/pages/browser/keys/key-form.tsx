import type { VNode } from 'preact';
import { useId, useState } from 'preact/hooks';
import { pathOf } from '../api/admin-api.js';
import { changesTo } from '../api/save-checked.js';
import type { Key, PlanList } from '../api/shapes.js';
import { useReport } from '../api/use-report.js';
import { DateField, FieldGroup, SelectField, TextField } from '../forms/fields.js';
import { CancelLink, Form, useFields, type Bind } from '../forms/form.js';
import { href } from '../shell/route.js';
import { success, useConnection, useSession } from '../shell/session.js';
import { Card, Loaded, Page } from '../widgets/layout.js';
import { createKey, keyBody, keyValues, updateKey, type KeyValues } from './key-values.js';
import { REQUEST_LIMITS_HINT, RequestLimitFields } from './request-limits.js';

const SECRET_LOST =
  "The key was created, but the relay's answer with its secret was lost. Nobody can use this key, so delete it and create another.";

function KeyFields({ bind }: { bind: Bind<KeyValues> }): VNode {
  const { keyTiers, readOnly } = useSession().status;
  const plans = useReport<PlanList>(readOnly ? undefined : 'plans?configured=true&limit=100', 60_000).data?.plans;
  const suggestionsId = useId();
  const tiers = { '': "The plan's tier, or BASIC", ...Object.fromEntries(keyTiers.map((tier) => [tier, tier])) };
  return (
    <>
      <FieldGroup legend="Key">
        <TextField label="Owner" hint="Who the key is for" required {...bind('owner')} />
        <TextField
          label="Plan id"
          hint="The plan that pays for the key's transactions"
          suggestions={suggestionsId}
          {...bind('planId')}
        />
        <DateField label="Expires (UTC)" hint="Empty for never" type="datetime-local" {...bind('expiresAt')} />
      </FieldGroup>
      <FieldGroup legend="Request limits" note={REQUEST_LIMITS_HINT}>
        <SelectField label="Tier" options={tiers} {...bind('tier')} />
        <RequestLimitFields {...bind('limits')} />
      </FieldGroup>
      <datalist id={suggestionsId}>
        {plans?.map(({ id, name }) => (
          <option key={id} value={id}>
            {name}
          </option>
        ))}
      </datalist>
    </>
  );
}

function SecretCard({ id, secret }: { id: string; secret: string }): VNode {
  const [copyOutcome, setCopyOutcome] = useState('');
  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(secret);
      setCopyOutcome('Copied.');
    } catch {
      // Browsers offer the clipboard only to pages that are served over HTTPS or from localhost.
      getSelection()?.selectAllChildren(document.querySelector('.secret') ?? document.body);
      setCopyOutcome('The key is selected. Copy it with your keyboard or menu.');
    }
  }
  return (
    <Card
      title="Copy the key now"
      note="It cannot be shown again. Its owner sends it in the X-Api-Key header, or calls /key/<key>."
    >
      <code class="secret">{secret}</code>
      <div class="buttons">
        <button type="button" onClick={() => void copy()}>
          Copy
        </button>
        <a class="button quiet" href={href(['keys', id])}>
          Done
        </a>
        <span role="status">{copyOutcome}</span>
      </div>
    </Card>
  );
}

export function NewKey({ planId }: { planId: string | undefined }): VNode {
  const { api } = useConnection();
  const { saved } = useSession();
  const { values, bind } = useFields(keyValues({ planId }));
  const [created, setCreated] = useState<{ id: string; secret: string }>();

  async function submit(): Promise<void> {
    const answer = await createKey(api, keyBody(values));
    if (answer.key === undefined) {
      saved([{ tone: 'warn', text: SECRET_LOST }], href(['keys', answer.id]));
      return;
    }
    setCreated({ id: answer.id, secret: answer.key });
    saved(success('The key is created.', answer));
  }

  return (
    <Page title="New API key">
      {created ? (
        <SecretCard {...created} />
      ) : (
        <div class="card form-card">
          <Form submitLabel="Create the key" onSubmit={submit} cancel={<CancelLink url={href(['keys'])} />}>
            <KeyFields bind={bind} />
          </Form>
        </div>
      )}
    </Page>
  );
}

function EditKeyForm({ apiKey }: { apiKey: Key }): VNode {
  const { api } = useConnection();
  const { saved } = useSession();
  const { first, values, bind } = useFields(keyValues(apiKey));
  const url = href(['keys', apiKey.id]);

  async function submit(): Promise<void> {
    // Send only the edited fields, so that another admin's change to a different field is not undone.
    const change = changesTo(keyBody(first), keyBody(values));
    if (Object.keys(change).length === 0) saved(success('Nothing was changed.'), url);
    else saved(success('The key is saved.', await updateKey(api, apiKey.id, change)), url);
  }

  return (
    <Form submitLabel="Save" onSubmit={submit} cancel={<CancelLink url={url} />}>
      <KeyFields bind={bind} />
    </Form>
  );
}

export function EditKey({ id }: { id: string }): VNode {
  const report = useReport<Key>(pathOf(['keys', id]));
  return (
    <Page title="Edit the API key" note={id}>
      <div class="card form-card">
        <Loaded report={report}>{(key) => <EditKeyForm apiKey={key} />}</Loaded>
      </div>
    </Page>
  );
}
