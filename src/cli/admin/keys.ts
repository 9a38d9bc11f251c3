import type { Command } from 'commander';
import type { KeyShape } from '../../admin/report-shapes.js';
import { ConfigError } from '../../config/config-error.js';
import type { AdminClient } from '../remote/admin-client.js';
import { keyId } from '../remote/key-id.js';
import { facts, table, utc } from '../remote/layout.js';
import { planIdOf } from '../remote/plan-id-of.js';
import { remoteAction, withPaging, withRemoteOptions, type Outcome, type Paging } from '../remote/remote-command.js';

interface Fields {
  owner?: string;
  plan?: string;
  tier?: string;
  expires?: string;
}

const HEADINGS = ['Key id', 'Owner', 'State', 'Plan id', 'Tier', 'Expires'];

function stateOf({ revoked, active, expiresAt }: KeyShape): string {
  if (revoked) return 'revoked';
  if (expiresAt !== null && Date.parse(expiresAt) <= Date.now()) return 'expired';
  return active ? 'active' : 'inactive';
}

const rowOf = (key: KeyShape): string[] => [
  key.id,
  key.owner,
  stateOf(key),
  key.planId ?? '',
  key.tier ?? '',
  key.expiresAt ? utc(key.expiresAt) : '',
];

const keyLines = (key: KeyShape): string[] => facts(rowOf(key).map((value, index) => [HEADINGS[index] ?? '', value]));

function withKeyOptions(command: Command): Command {
  return command
    .option('--plan <plan>', 'the plan that pays for its transactions: an id, or an address or IP of the plan')
    .option('--tier <tier>', "its request limits (default: its plan's, or BASIC)")
    .option('--expires <time>', 'a date such as 2030-01-31, or a time with its zone');
}

async function requestBody(relay: AdminClient, { owner, plan, tier, expires }: Fields): Promise<object> {
  return { owner, planId: plan && (await planIdOf(relay, plan)), tier, expiresAt: expires };
}

async function updateKey(relay: AdminClient, id: string, body: object): Promise<Outcome> {
  if (JSON.stringify(body) === '{}') throw new ConfigError(['say what to change, such as --expires 2030-01-31']);
  const answer = await relay.send<KeyShape>('PATCH', ['keys', keyId(id)], { body });
  return { answer, lines: keyLines(answer) };
}

export function define(command: Command): void {
  withRemoteOptions(command);
  const keyCommand = (name: string, summary: string): Command =>
    command.command(name).description(summary).argument('<id>', "the key's id");

  withPaging(command.command('list', { isDefault: true }))
    .description('List the keys, oldest first (the default)')
    .option('--plan <plan>', 'only the keys of this plan')
    .action(
      remoteAction(async (relay, { plan, ...page }: Paging & { plan?: string }) => {
        const planId = plan && (await planIdOf(relay, plan));
        const answer = await relay.send<{ total: number; keys: KeyShape[] }>('GET', ['keys'], {
          query: { planId, ...page },
        });
        return {
          answer,
          lines: table(HEADINGS, answer.keys.map(rowOf), {
            ...page,
            total: answer.total,
            whenEmpty: 'There are no keys.',
          }),
        };
      }),
    );

  withKeyOptions(command.command('create'))
    .description('Make a key, and print it this once')
    .argument('<owner>', 'whom it is for')
    .action(
      remoteAction(async (relay, owner: string, fields: Fields) => {
        const body = await requestBody(relay, { ...fields, owner });
        const answer = await relay.send<KeyShape & { key: string }>('POST', ['keys'], { body });
        const advice =
          'This is the key, which cannot be shown again. Its owner sends it as X-Api-Key, or calls /key/<key>.';
        return { answer, lines: [...keyLines(answer), '', advice, '', `  ${answer.key}`] };
      }),
    );

  withKeyOptions(keyCommand('set', 'Change a key; "" clears an option'))
    .option('--owner <owner>', 'whom it is for')
    .action(
      remoteAction(async (relay, id: string, fields: Fields) => updateKey(relay, id, await requestBody(relay, fields))),
    );

  keyCommand('delete', 'Delete a key; "hbar-relay revoke key" blocks it and keeps its record').action(
    remoteAction(async (relay, id: string) => {
      const answer = await relay.send<{ id: string }>('DELETE', ['keys', keyId(id)]);
      return { answer, lines: [`Deleted the key ${answer.id}.`] };
    }),
  );
}
