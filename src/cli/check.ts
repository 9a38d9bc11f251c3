import type { Command } from 'commander';
import { runChecks } from './checks/run-checks.js';
import { EXIT } from './exit.js';
import { columns, print, printJson } from './print.js';
import { settingsOf } from './settings-of.js';

export function define(command: Command): void {
  command
    .option('--offline', 'check only the settings and the files, and connect to nothing', false)
    .option('--json', 'print the findings and what was understood, without secrets', false)
    .addHelpText('after', '\nIt sends no transaction and spends nothing. A warning does not change the exit code.')
    .action(async ({ offline, json }: { offline: boolean; json: boolean }) => {
      const { exitCode, findings, understood } = await runChecks(settingsOf(command), { offline });
      if (json) printJson({ ok: exitCode === EXIT.done, findings, ...understood });
      else print(...columns(findings.map(({ status, subject, detail }) => [status, subject, detail])));
      process.exitCode = exitCode;
    });
}
