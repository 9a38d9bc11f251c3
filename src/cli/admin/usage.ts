import { Option, type Command } from 'commander';
import type { UsageReport } from '../../admin/usage/usage-shapes.js';
import { GROUPINGS, type Grouping } from '../../usage/totals.js';
import { keyId } from '../remote/key-id.js';
import { hbar, table } from '../remote/layout.js';
import { remoteAction, withPaging, withRemoteOptions, type Paging } from '../remote/remote-command.js';

interface Options extends Paging {
  by: Grouping;
  from?: string;
  to?: string;
  daily?: boolean;
}

function linesOf({ by, from, to, keptFrom, total, usage }: UsageReport, { daily, offset }: Options): string[] {
  const names = by === 'key' ? ['Key id', 'Owner'] : ['Plan id', 'Name'];
  const headings = [...(daily ? ['Day'] : []), ...names, 'Calls', 'Units', 'Refusals', 'Transactions', 'HBAR'];
  const rows = usage.map(({ day, id, name, calls, units, refusals, transactions, spentTinybars }) => [
    ...(day === undefined ? [] : [day]),
    id,
    name ?? '',
    ...[calls, units, refusals, transactions].map(String),
    hbar(spentTinybars),
  ]);
  const page = { offset, total, whenEmpty: 'Nothing was used on these days.' };
  const expired = keptFrom === undefined ? [] : [`Usage before ${keptFrom} has expired, and is not included.`];
  return [`From ${from} to ${to}, in UTC`, ...expired, '', ...table(headings, rows, page)];
}

export function define(command: Command): void {
  withPaging(withRemoteOptions(command))
    .argument('[id]', 'only this key or plan')
    .addOption(new Option('--by <what>', 'a row for each key, or for each plan').choices(GROUPINGS).default('key'))
    .option('--from <day>', 'the first day, as YYYY-MM-DD (default: the first of the month)')
    .option('--to <day>', 'the last day, as YYYY-MM-DD (default: today, in UTC)')
    .option('--daily', 'a row for each day, instead of the sum')
    .action(
      remoteAction(async (relay, given: string | undefined, options: Options) => {
        const { by, from, to, daily, offset, limit } = options;
        const id = given === undefined ? undefined : keyId(given);
        const query = { by, id, from, to, daily, offset, limit };
        const answer = await relay.send<UsageReport>('GET', ['usage'], { query });
        return { answer, lines: linesOf(answer, options) };
      }),
    );
}
