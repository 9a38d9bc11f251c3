#!/usr/bin/env node
// The entry point of the `hbar-relay` command. It parses the command line, loads only the subcommand that was asked
// for, and turns errors into exit codes.
//
// `subcommands.ts` lists the subcommands. Those in `admin/` call a running relay through the client in `remote/`. The
// others are files in this folder: `serve` uses `workers/`, `check` uses `checks/` and `live/`, and `e2e` uses `e2e/`.

import { Command, CommanderError } from 'commander';
import { ConfigError } from '../config/config-error.js';
import { version } from '../config/version.js';
import { CommandFailure, EXIT } from './exit.js';
import { printProblems } from './print.js';
import { SUBCOMMANDS } from './subcommands.js';

const FOOTER = `
Settings come from the environment and from .env; the environment wins.

Exit codes:
  ${EXIT.done}  done
  ${EXIT.failed}  a check or a service failed, or a port is in use
  ${EXIT.badInput}  the command line, a setting or a file is wrong`;

async function run(args: string[]): Promise<void> {
  const program = new Command('hbar-relay')
    .description('An Ethereum JSON-RPC relay for Hedera whose HBAR budget holds')
    .version(version)
    .option('-c, --config <file>', 'the settings file (default: .env, if there is one)')
    .configureHelp({ showGlobalOptions: true })
    .addHelpText('after', FOOTER)
    .exitOverride();

  // Run `serve` if no command is given. Commander's `isDefault` option would do that too, but it would treat a misspelt
  // command as an argument of `serve` instead of reporting it.
  const { operands, unknown } = program.parseOptions(args);
  const asksForHelp = unknown.includes('--help') || unknown.includes('-h');
  const words = operands.length === 0 && !asksForHelp ? ['serve', ...args] : args;
  const [first = 'serve', second] = operands;
  for (const [name, summary, load] of SUBCOMMANDS) {
    const command = program.command(name).description(summary);
    if (name === (first === 'help' ? second : first)) (await load()).define(command);
  }
  await program.parseAsync(words, { from: 'user' });
}

// Ignore EPIPE, which occurs when the output is piped to a program that exits early, such as `head`.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

try {
  await run(process.argv.slice(2));
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? EXIT.done : EXIT.badInput;
  } else if (error instanceof ConfigError) {
    printProblems(error.problems);
    process.exitCode = EXIT.badInput;
  } else if (error instanceof CommandFailure) {
    printProblems([error.message]);
    process.exitCode = EXIT.failed;
  } else {
    throw error;
  }
}
