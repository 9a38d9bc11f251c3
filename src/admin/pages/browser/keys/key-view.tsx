import type { VNode } from 'preact';
import { pathOf } from '../api/admin-api.js';
import { deleteChecked } from '../api/save-checked.js';
import type { Key } from '../api/shapes.js';
import { useReport } from '../api/use-report.js';
import { Action, FormLink } from '../forms/action.js';
import { RevocationCard, useRevocation } from '../revocations/revocation-card.js';
import { href } from '../shell/route.js';
import { success, useConnection } from '../shell/session.js';
import { RecentUsageCard } from '../usage/usage.js';
import { IdLink } from '../widgets/cells.js';
import { moment } from '../widgets/figures.js';
import { Card, Facts, Loaded, Page } from '../widgets/layout.js';
import { KeyState } from './key-list.js';
import { updateKey } from './key-values.js';
import { limitFacts } from './request-limits.js';

function KeyActions({ apiKey: { id, active } }: { apiKey: Key }): VNode {
  const { api } = useConnection();
  return (
    <>
      <FormLink url={href(['keys', id, 'edit'])}>Edit</FormLink>
      <Action
        name={active ? 'Deactivate' : 'Activate'}
        effect={active ? 'Calls with this key will get HTTP 401.' : 'The relay will accept this key again.'}
        run={async () => {
          await updateKey(api, id, { active: !active });
          return success(`The key is ${active ? 'inactive' : 'active'}.`);
        }}
      />
      <Action
        name="Delete"
        danger
        effect="The key stops working, and cannot be restored. Its usage is kept."
        nextUrl={href(['keys'])}
        run={async () => {
          await deleteChecked(api, pathOf(['keys', id]));
          return success('The key is deleted.');
        }}
      />
    </>
  );
}

function KeyCards({ apiKey }: { apiKey: Key }): VNode {
  const { id, planId, tier, createdAt, expiresAt, limits } = apiKey;
  const revocation = useRevocation('key', id);
  return (
    <>
      <Card title="Key" size="half" actions={<a href={href(['audit'], { id })}>Changes</a>}>
        <Facts
          facts={[
            ['Key id', <span class="mono">{id}</span>],
            ['Plan', planId ? <IdLink view="plans" id={planId} /> : 'none'],
            ['Tier', tier ?? (planId ? "the plan's" : 'BASIC')],
            ...limitFacts(limits),
            ['Created', createdAt && moment(createdAt)],
            ['Expires', expiresAt ? moment(expiresAt) : 'never'],
          ]}
        />
      </Card>
      <RevocationCard report={revocation} />
    </>
  );
}

export function KeyView({ id }: { id: string }): VNode {
  const report = useReport<Key>(pathOf(['keys', id]));
  const key = report.data;
  return (
    <Page
      title={key?.owner ?? id}
      note="API key"
      badge={key && <KeyState apiKey={key} />}
      actions={key && <KeyActions apiKey={key} />}
    >
      <Loaded report={report}>{(loaded) => <KeyCards apiKey={loaded} />}</Loaded>
      <RecentUsageCard by="key" id={id} />
    </Page>
  );
}
