import type { VNode } from 'preact';
import type { Revocation, RevocationState } from '../api/shapes.js';
import { useReport, type Report } from '../api/use-report.js';
import { Pill } from '../widgets/cells.js';
import { moment } from '../widgets/figures.js';
import { Card, Facts, Loaded, type Fact } from '../widgets/layout.js';
import { LiftAction, RevokeAction } from './revocation-actions.js';
import { revocationPath, type Kind } from './save-revocation.js';

export function useRevocation(kind: Kind, value: string): Report<RevocationState> {
  return useReport(revocationPath(kind, value));
}

export function RevokedBadge({ report: { data } }: { report: Report<RevocationState> }): VNode | null {
  return data && (data.revoked || data.coveredBy.length > 0) ? <Pill tone="bad">revoked</Pill> : null;
}

function Details({
  label,
  revocation,
  appliedBy,
}: {
  label: string;
  revocation: Revocation;
  appliedBy?: string;
}): VNode {
  const { revoked, value, reason, createdAt, expiresAt } = revocation;
  const facts: Fact[] = [
    [label, <span class="mono">{value}</span>],
    ['Reason', reason ?? 'none given'],
    ['Since', createdAt && moment(createdAt)],
    ['Expires', expiresAt ? moment(expiresAt) : 'never'],
    ['Applied by', appliedBy],
  ];
  return (
    <>
      {revoked ? <Facts facts={facts} /> : <p>Not revoked.</p>}
      <div class="buttons">
        <RevokeAction revocation={revocation} />
        {revoked && <LiftAction revocation={revocation} />}
      </div>
    </>
  );
}

/** Shows a value's own revocation, and any other that blocks it, such as that of an IP range. */
export function RevocationCard({ report }: { report: Report<RevocationState> }): VNode {
  return (
    <Card title="Revocation" size="half">
      <Loaded report={report}>
        {({ coveredBy, instances, ...own }) => {
          const appliedBy = `${instances.filter(({ knows }) => knows).length} of ${instances.length} replicas`;
          return (
            <div class="form">
              {(own.revoked || coveredBy.length === 0) && (
                <Details label="Revoked" revocation={own} appliedBy={appliedBy} />
              )}
              {coveredBy.map((other) => (
                <Details key={other.value} label="Revoked as part of" revocation={other} />
              ))}
            </div>
          );
        }}
      </Loaded>
    </Card>
  );
}
