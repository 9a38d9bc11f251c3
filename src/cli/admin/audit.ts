import type { Command } from 'commander';
import type { AuditEntryShape } from '../../admin/report-shapes.js';
import { keyId } from '../remote/key-id.js';
import { hbar, table, utc } from '../remote/layout.js';
import {
  remoteAction,
  withPaging,
  withRange,
  withRemoteOptions,
  type Paging,
  type Range,
} from '../remote/remote-command.js';

interface Options extends Paging, Range {
  admin?: string;
}

const HEADINGS = ['Time', 'Admin', 'IP', 'Change', 'Values'];

/** Formats the value of a record's field. Amounts are shown in HBAR, and an unset field as `none`. */
function showValue(name: string, value: unknown): string {
  if (value === undefined || value === null || (Array.isArray(value) && value.length === 0)) return 'none';
  return name.endsWith('Tinybars') && typeof value === 'string' ? `${hbar(value)} HBAR` : JSON.stringify(value);
}

/** Lists the fields that an entry changed. For a record that was created or deleted, lists the fields that are set. */
function showDifferences({ before, after, outcome }: AuditEntryShape): string {
  if (outcome === 'unknown') return 'unknown: the request is still running, or it failed and may have had its effect';
  const oldValues = new Map<string, unknown>(Object.entries(before ?? {}));
  const newValues = new Map<string, unknown>(Object.entries(after ?? {}));
  const names = new Set([...oldValues.keys(), ...newValues.keys()]);
  const differences = [...names].flatMap((name) => {
    const oldText = showValue(name, oldValues.get(name));
    const newText = showValue(name, newValues.get(name));
    if (name === 'id' || oldText === newText) return [];
    const label = name.replace(/Tinybars$/, '');
    if (!after) return `${label} was ${oldText}`;
    return before ? `${label} ${oldText} -> ${newText}` : `${label} ${newText}`;
  });
  return differences.join(', ');
}

function rowOf(entry: AuditEntryShape): string[] {
  const { time, admin, ip, action, kind, id } = entry;
  const change = kind === 'request' || kind === 'revocation' ? `${action} ${id}` : `${action} ${kind} ${id}`;
  return [utc(time), admin, ip, change, showDifferences(entry)];
}

export function define(command: Command): void {
  withRange(withPaging(withRemoteOptions(command)))
    .argument('[id]', 'only the changes to this plan, API key or revocation, such as ip/203.0.113.7')
    .option('--admin <name>', 'only the changes that this admin made')
    .action(
      remoteAction(async (relay, id: string | undefined, { admin, from, to, offset, limit }: Options) => {
        const answer = await relay.send<{ total: number; entries: AuditEntryShape[] }>('GET', ['audit'], {
          query: { id: id && keyId(id), admin, from, to, offset, limit },
        });
        const page = { offset, total: answer.total, whenEmpty: 'The audit log has no such change.' };
        return { answer, lines: table(HEADINGS, answer.entries.map(rowOf), page) };
      }),
    );
}
