import type { Command } from 'commander';
import type { RefusalShape, Sent } from '../../admin/report-shapes.js';
import { table, utc } from '../remote/layout.js';
import { remoteAction, withPaging, withRemoteOptions, type Paging } from '../remote/remote-command.js';

export function define(command: Command): void {
  withPaging(withRemoteOptions(command))
    .argument('[sender]', 'only those of this address')
    .action(
      remoteAction(async (relay, sender: string | undefined, { offset, limit }: Paging) => {
        const answer = await relay.send<{ total: number; refusals: Sent<RefusalShape>[] }>('GET', ['refusals'], {
          query: { sender, offset, limit },
        });
        const rows = answer.refusals.map(({ time, outcome, sender, message, planId = '', ethereumHash }) => [
          utc(time),
          sender,
          `${outcome}: ${message}`,
          planId,
          ethereumHash,
        ]);
        const page = { offset, total: answer.total, whenEmpty: 'No transaction has been refused or dropped.' };
        return { answer, lines: table(['Time', 'Sender', 'Why', 'Plan id', 'Ethereum hash'], rows, page) };
      }),
    );
}
