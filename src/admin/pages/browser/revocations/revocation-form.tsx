import type { VNode } from 'preact';
import { FieldGroup, ListField, SelectField, TextField } from '../forms/fields.js';
import { CancelLink, Form, useFields, type Bind } from '../forms/form.js';
import { href } from '../shell/route.js';
import { success, useConnection, useSession } from '../shell/session.js';
import { Page } from '../widgets/layout.js';
import { isKind, KIND_NAMES, revoke, type Kind, type Terms } from './save-revocation.js';

const HINTS: Record<Kind, string> = {
  sender: 'EVM addresses or account ids',
  ip: 'IP addresses or CIDR ranges',
  key: 'Key ids, or the leaked keys themselves',
  claim: 'Values of RATE_LIMIT_IDENTITY, such as user ids',
};
const UNIT_SECONDS = { s: 1, m: 60, h: 3600, d: 86_400 };

/** A revocation's reason and duration, as they are typed. */
export interface TermsValues {
  reason: string;
  duration: string;
}

export const NO_TERMS: TermsValues = { reason: '', duration: '' };

export function parseTerms({ reason, duration }: TermsValues): Terms {
  if (duration.trim() === '') return { reason, ttlSeconds: '' };
  const [, amount, unit] =
    /^(\d*\.?\d+)\s*(s|m|h|d)(?:ec(?:ond)?s?|in(?:ute)?s?|ours?|ays?)?$/.exec(duration.trim()) ?? [];
  const seconds = Math.round(Number(amount) * UNIT_SECONDS[unit as keyof typeof UNIT_SECONDS]);
  if (!(seconds > 0)) throw new Error('the duration must be a number with a unit, such as 90m, 12h or 7d');
  return { reason, ttlSeconds: String(seconds) };
}

export function TermsFields({ bind }: { bind: Bind<TermsValues> }): VNode {
  return (
    <>
      <TextField label="Reason" hint="A note for other operators" {...bind('reason')} />
      <TextField
        label="Duration"
        hint="Such as 90m, 12h or 7d. If empty, it lasts until it is lifted"
        {...bind('duration')}
      />
    </>
  );
}

export function NewRevocation(): VNode {
  const { api } = useConnection();
  const { saved } = useSession();
  const target = useFields({ kind: 'sender', list: '' });
  const terms = useFields(NO_TERMS);
  const kind = isKind(target.values.kind) ? target.values.kind : 'sender';
  const listUrl = href(['revocations']);

  async function submit(): Promise<void> {
    await revoke(api, kind, target.values.list, parseTerms(terms.values));
    saved(success('The revocation is in force.'), listUrl);
  }

  return (
    <Page title="New revocation" note="Every replica applies a revocation within a second.">
      <div class="card form-card">
        <Form submitLabel="Revoke" danger onSubmit={submit} cancel={<CancelLink url={listUrl} />}>
          <FieldGroup legend="What to block">
            <SelectField label="Kind" options={KIND_NAMES} {...target.bind('kind')} />
            <ListField label="Values" hint={`${HINTS[kind]}, one on each line`} required {...target.bind('list')} />
          </FieldGroup>
          <FieldGroup legend="Why, and for how long">
            <TermsFields bind={terms.bind} />
          </FieldGroup>
        </Form>
      </div>
    </Page>
  );
}
