import { Option, type Command } from 'commander';
import { ConfigError } from '../config/config-error.js';
import type { Environment } from '../config/load-config.js';
import { findingsFor, failed, findingLines } from './checks/finding.js';
import { runChecks, type CheckReport } from './checks/run-checks.js';
import { EXIT, exitSoon } from './exit.js';
import { print, printJson } from './print.js';
import { readCommandSettings } from './read-command-settings.js';

interface Options {
  offline: boolean;
  json: boolean;
  live: boolean;
  yes: boolean;
  senderKeyFile?: string;
}

async function checkLive(
  settings: Environment,
  { findings, understood }: CheckReport,
  options: Options,
): Promise<void> {
  const { liveCommand, outcomeJson, reportLines } = await import('./live/live-command.js');
  // Force an exit afterwards, because a pending connection to an unreachable address could keep the process alive.
  const live = await liveCommand(settings, options).finally(exitSoon);
  if (live.declined) throw new ConfigError(['nothing was sent: answer y, or give --yes']);
  const ok = live.findings.every(({ status }) => status !== 'failed');
  const transactions = live.outcomes.map(outcomeJson);
  if (options.json) printJson({ ok, findings: [...findings, ...live.findings], transactions, ...understood });
  else print(...reportLines(live));
  process.exitCode = ok ? EXIT.done : EXIT.failed;
}

async function check(command: Command, options: Options): Promise<void> {
  if (!options.live && (options.yes || options.senderKeyFile !== undefined)) {
    throw new ConfigError(['--yes and --sender-key-file need --live']);
  }
  const settings = readCommandSettings(command);
  const report = await runChecks(settings, options);
  const { exitCode, findings, understood } = report;
  if (!options.json) print(...findingLines(findings));
  if (options.live && exitCode === EXIT.done) return checkLive(settings, report, options);

  if (options.json) printJson({ ok: exitCode === EXIT.done, findings, ...understood });
  else if (options.live) print('', 'Nothing was sent, since a check failed.');
  process.exitCode = exitCode;
  // A signer plugin, or a pending connection to an unreachable address, could keep the process alive.
  exitSoon();
}

export function define(command: Command): void {
  const live = 'then send a few tiny transactions, and compare what the network does with what the relay assumes';
  command
    .option('--offline', 'check only the settings and the files, and connect to nothing', false)
    .option('--json', 'print the findings and what was understood, without secrets', false)
    .addOption(new Option('--live', live).default(false).conflicts('offline'))
    .option('--yes', 'with --live: send without asking', false)
    .option('--sender-key-file <file>', 'with --live: the ECDSA key of the account that sends (default: the operator)')
    .addHelpText(
      'after',
      '\nOnly --live spends anything, and it first says how much and asks. A warning does not change the exit code.',
    )
    .action((options: Options) =>
      check(command, options).catch((error: unknown) => {
        // With --json, print JSON even if an invalid file or flag ends the check early, because a script will parse it.
        if (options.json && error instanceof ConfigError) {
          printJson({ ok: false, findings: findingsFor('settings', error.problems.map(failed)) });
        }
        throw error;
      }),
    );
}
