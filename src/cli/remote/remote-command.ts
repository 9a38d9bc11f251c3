import type { Command } from 'commander';
import { integer } from '../../config/values/formats.js';
import { optionIn } from '../option-in.js';
import { print } from '../print.js';
import { AdminClient } from './admin-client.js';
import { harmless } from './harmless.js';

/** What a command has to say: the relay's `answer` for scripts, and `lines` for people. */
export interface Outcome {
  answer: object;
  lines: string[];
}

export interface Paging {
  offset: number;
  limit: number;
}

/** The options of every command that talks to a running relay. */
export function withRemoteOptions(command: Command): Command {
  return command
    .option('--url <url>', 'the relay (default: this machine, at SERVER_PORT)')
    .option('--json', "print the relay's answer as JSON, with amounts in tinybar")
    .hook('preSubcommand', (_, chosen) => {
      // Commander would take a misspelt command for an argument of the default one.
      const [word = '-'] = command.args;
      if (word.startsWith('-') || word === chosen.name()) return;
      command.error(`error: unknown command; choose from ${command.commands.map((known) => known.name()).join(', ')}`);
    })
    .addHelpText('afterAll', '\nIt asks a running relay, with the ADMIN_API_KEY of .env or the environment.');
}

export function withPaging(command: Command): Command {
  return command
    .option('--limit <count>', 'how many to show', optionIn(integer(1)), 20)
    .option('--offset <count>', 'how many to pass over', optionIn(integer(0)), 0);
}

/** Commander's action for `work`, which gets the command's arguments and then its options. */
export function remoteAction<Given extends unknown[]>(
  work: (relay: AdminClient, ...given: Given) => Promise<Outcome>,
): (this: Command, ...given: Given) => Promise<void> {
  return async function (...given) {
    const { answer, lines } = await work(new AdminClient(this), ...given);
    const { json } = this.optsWithGlobals<{ json?: boolean }>();
    print(...(json ? JSON.stringify(answer, null, 2).split('\n') : lines).map(harmless));
    if ('warning' in answer) process.stderr.write(`warning: ${harmless(String(answer.warning))}\n`);
  };
}
