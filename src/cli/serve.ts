import { statSync } from 'node:fs';
import { Option, type Command } from 'commander';
import { ConfigError } from '../config/config-error.js';
import { DEFAULT_SETTINGS_FILE } from '../config/env/read-environment.js';
import { port } from '../config/values/formats.js';
import { withFileLocations, type Environment } from '../config/load-config.js';
import { PortError } from '../config/port-error.js';
import type { Relay } from '../server/running-relay.js';
import { startRelay, type Serve } from '../start-relay.js';
import { CommandFailure, exitSoon } from './exit.js';
import { logChangedSettings } from './log-changed-settings.js';
import { optionParser } from './option-parser.js';
import { columns, print } from './print.js';
import { readCommandSettings } from './read-command-settings.js';
import { stopSignal } from './stop-signal.js';
import { testAccounts } from './test-accounts.js';
import { tuneV8 } from './tune-v8.js';
import { WORKER_FLAG } from './workers/messages.js';

function printWelcome({ url, chainId, budgetSummary, devnet }: Relay, settings: Environment): void {
  // Only print the banner on the devnet. On a real network, stdout carries logs that other programs parse.
  if (!devnet) return;
  const { adminKey } = devnet;
  const namedKeysHint = settings.ADMIN_API_KEYS ? 'one of your ADMIN_API_KEYS' : undefined;
  const keyText = adminKey && adminKey === settings.ADMIN_API_KEY ? 'your ADMIN_API_KEY' : (adminKey ?? namedKeysHint);
  const admin = [
    ['Admin page', `${url}/admin`],
    ['Admin key', keyText ?? ''],
  ];
  print(
    '',
    'hbar-relay is running on its own devnet: a local network whose chain is gone when it stops.',
    '',
    ...columns([
      ['RPC URL', url],
      ['Chain id', `${chainId} (0x${chainId.toString(16)})`],
      ['Mirror node', devnet.mirrorUrl],
      ...(keyText === undefined ? [] : admin),
      ['Budget', budgetSummary],
    ]),
    '',
    ...testAccounts(devnet.accounts),
    '',
  );
}

/**
 * Starts the relay in this process, or in worker processes if WORKERS is above 1. The imports are dynamic so that the
 * primary process, which serves no requests, does not load the relay's code.
 */
const serve: Serve = async (parts) => {
  const { config, logger } = parts;
  if (config.WORKERS > 1) return (await import('./workers/start-workers.js')).startWorkers(parts);
  const [{ createRelay }, { processRuntime }] = await Promise.all([
    import('../relay.js'),
    import('../telemetry/runtime.js'),
  ]);
  return createRelay(config, processRuntime(logger));
};

/** Whether the settings file is a pipe, as with `-c /dev/stdin`. Reading a pipe again could block the relay forever. */
function isSettingsFilePipe(command: Command): boolean {
  const { config: path = DEFAULT_SETTINGS_FILE } = command.optsWithGlobals<{ config?: string }>();
  return statSync(path, { throwIfNoEntry: false })?.isFile() === false;
}

export function define(command: Command): void {
  command
    .option('--host <address>', 'the address to listen on, in place of SERVER_HOST')
    .option('--port <port>', 'the port to listen on, in place of SERVER_PORT; 0 takes a free one', optionParser(port))
    .addOption(new Option(WORKER_FLAG).hideHelp())
    .addHelpText(
      'after',
      '\nSIGTERM or SIGINT stops it gracefully, and a second one at once.\nSIGHUP reloads the plans, and logs the changed settings, which need a restart.',
    )
    .action(async (options: { host?: string; port?: number; asWorker?: true }) => {
      if (options.asWorker) return (await import('./workers/run-worker.js')).runWorker();
      const flags = { SERVER_HOST: options.host, SERVER_PORT: options.port?.toString() };
      const settings = readCommandSettings(command, flags);
      const readAgain = isSettingsFilePipe(command) ? () => settings : () => readCommandSettings(command, flags);
      const stopped = stopSignal();
      const starting = startRelay(settings, (parts) => {
        process.on('SIGHUP', () => logChangedSettings(settings, readAgain, parts.logger));
        return serve(parts);
      });
      // Register the handler before startup finishes, because an unhandled SIGHUP terminates the process.
      process.on('SIGHUP', () => void starting.then((relay) => relay.reloadPlans()).catch(() => undefined));

      const relay = await starting.catch((error: unknown) => {
        exitSoon();
        if (!(error instanceof ConfigError)) throw error;
        // Problems with a port or the plans file only show up during startup, after the settings have been validated,
        // so add the settings file's line numbers to them here.
        const problems = withFileLocations(error.problems, settings);
        throw error instanceof PortError && error.inUse
          ? new CommandFailure(problems.join())
          : new ConfigError(problems);
      });
      tuneV8();
      printWelcome(relay, settings);
      await stopped;
      await relay.close();
      exitSoon();
    });
}
