import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { pathOf } from '../api/admin-api.js';
import { includes, saveChecked } from '../api/save-checked.js';
import type { RequestLimits } from '../api/shapes.js';
import { useReport } from '../api/use-report.js';
import { Action, FormLink } from '../forms/action.js';
import { KeysTable } from '../keys/key-list.js';
import {
  limitFacts,
  limitTexts,
  parseLimits,
  REQUEST_LIMITS_HINT,
  RequestLimitFields,
  type LimitTexts,
} from '../keys/request-limits.js';
import { href } from '../shell/route.js';
import { success, useConnection, type Notice } from '../shell/session.js';
import { Card, Facts, Loaded } from '../widgets/layout.js';

interface PlanLimits {
  limits: RequestLimits | null;
  warning?: string;
}

function ChangeRequestLimits({ path, current }: { path: string; current: RequestLimits | null }): VNode {
  const { api } = useConnection();
  const [typed, setTyped] = useState<LimitTexts>();
  const texts = typed ?? limitTexts(current);

  async function run(): Promise<Notice[]> {
    const limits = parseLimits(texts);
    const answer = await saveChecked<PlanLimits>({
      send: () => (limits ? api.send('PUT', path, limits) : api.send('DELETE', path)),
      readBack: async () => {
        const stored = await api.get<PlanLimits>(path);
        return includes({ limits: parseLimits(limitTexts(stored.limits)) }, { limits }) ? stored : undefined;
      },
    });
    setTyped(undefined);
    return success('The request limits are changed.', answer);
  }

  return (
    <Action name="Change the request limits" effect={REQUEST_LIMITS_HINT} run={run}>
      <RequestLimitFields value={texts} onChange={setTyped} />
    </Action>
  );
}

/** Shows a plan's API keys, and the request limits that they share. */
export function PlanKeysCards({ planId }: { planId: string }): VNode {
  const path = pathOf(['plans', planId, 'limits']);
  const report = useReport<PlanLimits>(path);
  return (
    <>
      <Card
        title="API keys"
        size="two-thirds"
        actions={<FormLink url={href(['new', 'key'], { planId })}>New key</FormLink>}
      >
        <KeysTable planId={planId} />
      </Card>
      <Card title="Request limits" note="Shared by all of the plan's keys" size="third">
        <Loaded report={report}>
          {({ limits }) => (
            <div class="form">
              {limits ? <Facts facts={limitFacts(limits)} /> : <p>The limits of the plan's tier apply.</p>}
              <div class="buttons">
                <ChangeRequestLimits path={path} current={limits} />
              </div>
            </div>
          )}
        </Loaded>
      </Card>
    </>
  );
}
