import type { ComponentChildren, VNode } from 'preact';
import { pathOf } from '../api/admin-api.js';
import type { Story } from '../api/shapes.js';
import { useReport } from '../api/use-report.js';
import { IdLink, Pill } from '../widgets/cells.js';
import { exactHbar, utc } from '../widgets/figures.js';
import { Card, Facts, Loaded, Page } from '../widgets/layout.js';
import { Table } from '../widgets/table.js';

type Step = Story['steps'][number];

const TONES: Record<Step['event'], string> = {
  queued: 'neutral',
  submitted: 'accent',
  executed: 'good',
  charged: 'neutral',
  refused: 'bad',
  dropped: 'bad',
};

function detailOf(step: Step): ComponentChildren {
  const { event, nonce, transactionId = '', operation = '', node = '', status, planId } = step;
  const hederaTransaction = `${operation.replace(/Transaction$/, '')} ${transactionId}`;
  if (event === 'queued') return `With nonce ${nonce ?? 'unknown'}`;
  if (event === 'submitted') {
    const held = exactHbar(step.holdTinybars ?? '0');
    return `${hederaTransaction} to node ${node}: ${status ?? 'no answer'}, ${held} HBAR held`;
  }
  if (event !== 'charged') return step.message ?? status;
  return (
    <>
      {hederaTransaction}: {status}, {exactHbar(step.chargedTinybars ?? '0')} HBAR
      {planId && (
        <>
          {' to the plan '}
          <IdLink view="plans" id={planId} />
        </>
      )}
    </>
  );
}

export function TransactionView({ hash }: { hash: string }): VNode {
  const report = useReport<Story>(pathOf(['transactions', hash]));
  const state = report.data?.state;
  return (
    <Page
      title="Transaction"
      note={<span class="mono">{hash}</span>}
      badge={state && <Pill tone={TONES[state]}>{state}</Pill>}
    >
      <Loaded report={report}>
        {({ sender, chargedTinybars, steps }) => (
          <>
            <Card title="Summary" size="third">
              <Facts
                facts={[
                  ['Sender', sender && <IdLink view="senders" id={sender} />],
                  ['First seen', steps[0] && utc(steps[0].time, 'day')],
                  ['The operator paid', `${exactHbar(chargedTinybars)} HBAR`],
                ]}
              />
            </Card>
            <Card title="History" size="two-thirds">
              <Table
                rows={steps}
                rowKey={({ time, event, transactionId = '' }) => `${time} ${event} ${transactionId}`}
                whenEmpty="Nothing is recorded."
                columns={[
                  { heading: 'Time, UTC', cell: ({ time }) => <time dateTime={time}>{time.slice(11, 23)}</time> },
                  { heading: 'Event', cell: ({ event }) => <Pill tone={TONES[event]}>{event}</Pill> },
                  { heading: 'Details', kind: 'prose', cell: detailOf },
                ]}
              />
            </Card>
          </>
        )}
      </Loaded>
    </Page>
  );
}
