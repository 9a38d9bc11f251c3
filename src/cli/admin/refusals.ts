import type { Command } from 'commander';
import type { RefusalShape, Sent } from '../../admin/report-shapes.js';
import { table, utc } from '../remote/layout.js';
import {
  remoteAction,
  withPaging,
  withRange,
  withRemoteOptions,
  type Paging,
  type Range,
} from '../remote/remote-command.js';

export function define(command: Command): void {
  withRange(withPaging(withRemoteOptions(command)))
    .argument('[sender]', 'only those of this address')
    .action(
      remoteAction(async (relay, sender: string | undefined, { from, to, offset, limit }: Paging & Range) => {
        const answer = await relay.send<{ total: number; truncated?: boolean; refusals: Sent<RefusalShape>[] }>(
          'GET',
          ['refusals'],
          {
            query: { sender, from, to, offset, limit },
          },
        );
        const rows = answer.refusals.map(({ time, outcome, sender, message, planId = '', ethereumHash }) => [
          utc(time),
          sender,
          `${outcome}: ${message}`,
          planId,
          ethereumHash,
        ]);
        const { total, truncated } = answer;
        const page = { offset, total, truncated, whenEmpty: 'No transaction has been refused or dropped.' };
        return { answer, lines: table(['Time', 'Sender', 'Why', 'Plan id', 'Ethereum hash'], rows, page) };
      }),
    );
}
