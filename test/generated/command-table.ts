import { Command } from 'commander';
import { SUBCOMMANDS } from '../../src/cli/subcommands.js';
import { code, prose, table } from './markdown.js';

const SHARED = new Set(['--url', '--json', '--limit', '--offset']);

function* rowsOf(command, path, isRemote) {
  const operands = command.registeredArguments.map((one) => (one.required ? `<${one.name()}>` : `[${one.name()}]`));
  yield [`**${code([...path, ...operands].join(' '))}**`, prose(command.description())];
  for (const option of command.options) {
    const { flags, long, description, defaultValue, defaultValueDescription, mandatory } = option;
    if (option.hidden || (isRemote && SHARED.has(long))) continue;
    const usual = defaultValueDescription ?? (defaultValue === false ? undefined : defaultValue);
    const note = mandatory ? ' (required)' : usual === undefined ? '' : ` (default: ${usual})`;
    yield [code(flags), prose(description + note)];
  }
  for (const inner of command.commands) yield* rowsOf(inner, [...path, inner.name()], isRemote);
}

/** Every command with its options, as --help has them. Those that all commands for a running relay take are left out. */
export async function commandTable() {
  const rows = [];
  for (const [name, summary, load] of SUBCOMMANDS) {
    const command = new Command(name).description(summary);
    (await load()).define(command);
    const takes = (flag) => command.options.some(({ long }) => long === flag);
    rows.push(...rowsOf(command, [name], takes('--url') && takes('--json')));
  }
  return table(['Command or option', 'Does'], rows);
}
