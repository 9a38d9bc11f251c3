// Shared code for the commands in `../admin/`, which manage a running relay. This file provides their common options
// and prints their results, `admin-client.ts` makes the HTTP requests, and the other files resolve arguments and format
// output.

import type { Command } from 'commander';
import { integer } from '../../config/values/formats.js';
import { optionParser } from '../option-parser.js';
import { print } from '../print.js';
import { AdminClient } from './admin-client.js';
import { escapeControlCharacters } from './escape-control-characters.js';

/**
 * A command's result: the relay's `answer`, which is printed with `--json`, and the `lines` that are printed otherwise.
 */
export interface Outcome {
  answer: object;
  lines: string[];
}

export interface Paging {
  offset: number;
  limit: number;
}

export interface Range {
  from?: string;
  to?: string;
}

/** Adds the options that are common to all commands that call a running relay. */
export function withRemoteOptions(command: Command): Command {
  return command
    .option('--url <url>', 'the relay (default: this machine, at SERVER_PORT)')
    .option('--json', "print the relay's answer as JSON, with amounts in tinybar")
    .hook('preSubcommand', (_, chosen) => {
      // Report a misspelt subcommand. Commander would otherwise treat it as an argument of the default subcommand.
      const [word = '-'] = command.args;
      if (word.startsWith('-') || word === chosen.name()) return;
      command.error(`error: unknown command; choose from ${command.commands.map((known) => known.name()).join(', ')}`);
    })
    .addHelpText(
      'afterAll',
      '\nIt asks a running relay, with the ADMIN_API_KEY or ADMIN_API_KEYS of .env or the environment.',
    );
}

export function withPaging(command: Command): Command {
  return command
    .option('--limit <count>', 'how many to show', optionParser(integer(1)), 20)
    .option('--offset <count>', 'how many to pass over', optionParser(integer(0)), 0);
}

export function withRange(command: Command): Command {
  return command
    .option('--from <time>', 'only from this date in UTC, or this time with its zone')
    .option('--to <time>', 'only up to and including this date or time');
}

/**
 * Turns `work` into a Commander action that prints what `work` returns. `work` is called with a client for the relay's
 * admin API, then the command's arguments, then its options.
 */
export function remoteAction<Given extends unknown[]>(
  work: (relay: AdminClient, ...given: Given) => Promise<Outcome>,
): (this: Command, ...given: Given) => Promise<void> {
  return async function (...given) {
    const { answer, lines } = await work(new AdminClient(this), ...given);
    const { json } = this.optsWithGlobals<{ json?: boolean }>();
    print(...(json ? JSON.stringify(answer, null, 2).split('\n') : lines).map(escapeControlCharacters));
    if ('warning' in answer) process.stderr.write(`warning: ${escapeControlCharacters(String(answer.warning))}\n`);
  };
}
