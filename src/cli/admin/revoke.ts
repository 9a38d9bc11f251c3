import { Argument, type Command } from 'commander';
import type { RevocationShape } from '../../admin/report-shapes.js';
import { ConfigError } from '../../config/config-error.js';
import { readDuration } from '../../config/values/duration.js';
import { format } from '../../config/values/formats.js';
import { optionParser } from '../option-parser.js';
import type { AdminClient } from '../remote/admin-client.js';
import { keyId } from '../remote/key-id.js';
import { table, utc } from '../remote/layout.js';
import { remoteAction, withPaging, withRemoteOptions, type Outcome, type Paging } from '../remote/remote-command.js';

interface RevokeOptions {
  for?: number;
  reason?: string;
}

const KINDS = {
  key: 'Block an API key, given its id or the key itself',
  ip: 'Block an IP address or a CIDR range',
  sender: 'Refuse the transactions of an EVM address or an account id',
  claim: 'Block a value of RATE_LIMIT_IDENTITY',
};

const seconds = format('a duration with s, m, h or d, such as 90m', (text) => {
  const ms = readDuration(text) ?? 0;
  return ms > 0 && ms % 1000 === 0 ? ms / 1000 : undefined;
});

const until = (expiresAt: string | null): string => (expiresAt === null ? 'for good' : `until ${utc(expiresAt)}`);

async function revoke(relay: AdminClient, kind: string, value: string, options: RevokeOptions): Promise<Outcome> {
  const query = { ttlSeconds: options.for, reason: options.reason };
  if (kind !== 'key') {
    const answer = await relay.send<RevocationShape>('POST', ['revocations', kind, value], { query });
    return { answer, lines: [`Revoked the ${kind} ${answer.value} ${until(answer.expiresAt)}.`] };
  }
  // `value` may be the secret API key rather than its id, so it must not appear in a URL. Use the bulk revocation
  // route, which takes its values in the request body.
  const answer = await relay
    .send<Pick<RevocationShape, 'expiresAt'>>('POST', ['revocations', kind], { query, body: value })
    .catch((error: unknown) => {
      throw error instanceof ConfigError
        ? new ConfigError(error.problems.map((problem) => problem.replace(/^line 1/, 'the value')))
        : error;
    });
  return { answer, lines: [`Revoked the key ${until(answer.expiresAt)}.`] };
}

async function listRevocations(relay: AdminClient, page: Paging): Promise<Outcome> {
  const answer = await relay.send<{ total: number; revocations: RevocationShape[] }>('GET', ['revocations'], {
    query: { ...page },
  });
  const rows = answer.revocations.map(({ kind, value, expiresAt, reason }) => [
    kind,
    value,
    until(expiresAt),
    reason ?? '',
  ]);
  return {
    answer,
    lines: table(['Kind', 'Value', 'Revoked', 'Reason'], rows, {
      ...page,
      total: answer.total,
      whenEmpty: 'Nothing is revoked.',
    }),
  };
}

async function lift(relay: AdminClient, kind: string, value: string): Promise<Outcome> {
  const path = ['revocations', kind, kind === 'key' ? keyId(value) : value];
  // An IP address may be blocked only because it lies inside a revoked range. Deleting the address would then report
  // success and leave it blocked, so first check that this exact value has been revoked.
  const before = await relay.send<RevocationShape>('GET', path);
  if (!before.revoked)
    throw new ConfigError([`there is no revocation of just this ${kind}; "hbar-relay revoke list" shows them`]);
  const answer = await relay.send<RevocationShape>('DELETE', path);
  return { answer, lines: [`Lifted the revocation of the ${kind} ${answer.value}.`] };
}

export function define(command: Command): void {
  withRemoteOptions(command);
  for (const [kind, summary] of Object.entries(KINDS)) {
    command
      .command(kind)
      .description(summary)
      .argument('<value>')
      .option('--for <duration>', 'such as 90m, 12h or 7d (default: for good)', optionParser(seconds))
      .option('--reason <text>', 'a note for other operators')
      .action(remoteAction((relay, value: string, options: RevokeOptions) => revoke(relay, kind, value, options)));
  }
  withPaging(command.command('list'))
    .description('List the revocations in force')
    .action(remoteAction(listRevocations));
  command
    .command('lift')
    .description('Undo a revocation')
    .addArgument(new Argument('<kind>').choices(Object.keys(KINDS)))
    .argument('<value>')
    .action(remoteAction(lift));
}
