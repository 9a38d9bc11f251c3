// The views of a sender and of an IP: which plan pays for it, whether it is revoked, and what it has cost.

import type { VNode } from 'preact';
import { pathOf } from '../api/admin-api.js';
import type { Plan, PlanList, Refusal, RefusalList } from '../api/shapes.js';
import { useReport, type Report } from '../api/use-report.js';
import { FormLink } from '../forms/action.js';
import { RevocationCard, RevokedBadge, useRevocation } from '../revocations/revocation-card.js';
import { href } from '../shell/route.js';
import { useSession } from '../shell/session.js';
import { ChargesCard } from '../transactions/charges.js';
import { RefusalsCard } from '../transactions/refusals.js';
import { Link } from '../widgets/cells.js';
import { moment } from '../widgets/figures.js';
import { Card, Facts, Loaded, Page } from '../widgets/layout.js';
import { ChangeLimit, ToggleActive, type LimitField } from './plan-actions.js';
import { spendingFacts } from './plan-facts.js';
import { PlanState } from './plans-table.js';
import { isEditable } from './save-plan.js';

/** Maps a refusal's `limit` to the field of a plan that sets it. The relay's settings set the other limits. */
const FIELD_BY_LIMIT: Partial<Record<string, LimitField>> = {
  plan: 'limitTinybars',
  sender: 'perSenderTinybars',
  transaction: 'maxTransactionTinybars',
};

const planLink = ({ id, name }: Plan): VNode => <Link to={['plans', id]}>{name ?? id}</Link>;

function OwnPlanCard({
  report,
  member,
}: {
  report: Report<PlanList>;
  member: { address: string } | { ip: string };
}): VNode {
  return (
    <Card title="Its own plan" note="Gas that another plan sponsors counts against that plan instead." size="half">
      <Loaded report={report}>
        {({ plans: [plan] }) => {
          // The relay can create the plan of an address on request, but not that of an IP.
          const target = plan ? isEditable(plan) && { id: plan.id } : 'address' in member && member;
          return (
            <div class="form">
              {plan ? (
                <Facts
                  facts={[['Plan', planLink(plan)], ['Tier', <PlanState plan={plan} />], ...spendingFacts(plan)]}
                />
              ) : (
                <p>
                  No plan lists it, so the limit for general users applies. Nothing has counted against that limit in
                  this window.
                </p>
              )}
              <div class="buttons">
                {target && <ChangeLimit target={target} field="limitTinybars" />}
                {target && <ToggleActive target={target} active={plan?.active ?? true} />}
                {(!plan || plan.source === 'automatic') && (
                  <FormLink url={href(['new', 'plan'], member)}>New plan</FormLink>
                )}
              </div>
            </div>
          );
        }}
      </Loaded>
    </Card>
  );
}

/** Shows the limit behind a sender's latest refusal. That limit may be in another plan, such as one that sponsors it. */
function LatestRefusalCard({ refusal, ownPlanId }: { refusal: Refusal; ownPlanId: string | undefined }): VNode {
  const field = FIELD_BY_LIMIT[refusal.limit ?? ''];
  const plan = useReport<Plan>(field && refusal.planId ? pathOf(['plans', refusal.planId]) : undefined).data;
  // The card of the sender's own plan has the button for that plan's limit. Raising it also frees the sender from the
  // automatic plan of its IP, whereas raising the IP's plan would affect every user at that IP.
  const ownLimitHelps = field === 'limitTinybars' && (plan?.id === ownPlanId || plan?.source === 'automatic');
  return (
    <Card
      title="The limit that refused it"
      note={moment(refusal.time)}
      actions={
        field && plan && isEditable(plan) && !ownLimitHelps && <ChangeLimit target={{ id: plan.id }} field={field} />
      }
    >
      <p>The budget refused its transaction: {refusal.message}.</p>
      {ownLimitHelps && plan?.source === 'automatic' && (
        <p>A sender whose own limit is above the default is no longer held to the plan of its IP.</p>
      )}
      {plan && plan.source !== 'automatic' && (
        <p>
          That limit belongs to the plan {planLink(plan)}.{plan.source === 'file' && ' Change it in the plans file.'}
        </p>
      )}
    </Card>
  );
}

export function SenderView({ address }: { address: string }): VNode {
  const { readOnly } = useSession().status;
  const revocation = useRevocation('sender', address);
  const plans = useReport<PlanList>(readOnly ? undefined : pathOf(['plans'], { address }));
  const refusals = useReport<RefusalList>(readOnly ? undefined : pathOf(['refusals'], { sender: address }));
  const refusal = refusals.data?.refusals.find(({ outcome }) => outcome === 'refused');
  return (
    <Page title={address} note="Sender" badge={<RevokedBadge report={revocation} />}>
      {refusal && <LatestRefusalCard refusal={refusal} ownPlanId={plans.data?.plans[0]?.id} />}
      {!readOnly && <OwnPlanCard report={plans} member={{ address }} />}
      <RevocationCard report={revocation} />
      {!readOnly && <RefusalsCard title="Refusals" filter={{ sender: address }} pageSize={5} />}
      {!readOnly && <ChargesCard title="Charges" path={['history']} filter={{ sender: address }} pageSize={10} />}
    </Page>
  );
}

/** `ip` is an IP address or a CIDR range. */
export function IpView({ ip }: { ip: string }): VNode {
  const { readOnly } = useSession().status;
  const revocation = useRevocation('ip', ip);
  // Plans are looked up by a single IP, so a range is looked up by its first address.
  const plans = useReport<PlanList>(readOnly ? undefined : pathOf(['plans'], { ip: ip.replace(/\/\d+$/, '') }));
  const planId = plans.data?.plans[0]?.id;
  return (
    <Page title={ip} note={ip.includes('/') ? 'IP range' : 'IP address'} badge={<RevokedBadge report={revocation} />}>
      {!readOnly && <OwnPlanCard report={plans} member={{ ip }} />}
      <RevocationCard report={revocation} />
      {planId && <RefusalsCard title="Refusals by its plan" filter={{ planId }} pageSize={5} />}
      {planId && <ChargesCard title="Charges to its plan" path={['plans', planId, 'history']} pageSize={10} />}
    </Page>
  );
}
