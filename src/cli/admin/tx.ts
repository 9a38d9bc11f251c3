import type { Command } from 'commander';
import type { Sent, StoryShape } from '../../admin/report-shapes.js';
import { facts, hbar } from '../remote/layout.js';
import { remoteAction, withRemoteOptions } from '../remote/remote-command.js';

type Story = Sent<StoryShape>;

function detailOf(step: Story['steps'][number]): string {
  const { event, nonce, transactionId = '', operation = '', node = '', status, holdTinybars = '0' } = step;
  const id = `${operation.replace(/Transaction$/, '')} ${transactionId}`;
  if (event === 'queued') return `with nonce ${nonce ?? '?'}`;
  if (event === 'submitted') return `${id} to ${node}: ${status ?? 'no answer'}, ${hbar(holdTinybars)} HBAR held`;
  if (event === 'charged')
    return `${id}: ${status ?? ''}, ${hbar(step.chargedTinybars ?? '0')} HBAR to the plan ${step.planId ?? ''}`;
  return step.message ?? '';
}

export function define(command: Command): void {
  withRemoteOptions(command)
    .argument('<hash>', "the transaction's Ethereum hash")
    .action(
      remoteAction(async (relay, hash: string) => {
        const answer = await relay.send<Story>('GET', ['transactions', hash]);
        const summary = facts([
          ['Sender', answer.sender],
          ['State', answer.state],
          ['Charged', `${hbar(answer.chargedTinybars)} HBAR`],
        ]);
        const steps = facts(answer.steps.map((step) => [step.time, `${step.event.padEnd(9)}  ${detailOf(step)}`]));
        return { answer, lines: [...summary, '', ...steps] };
      }),
    );
}
