import { Option, type Command } from 'commander';
import { ConfigError } from '../config/config-error.js';
import { port } from '../config/values/formats.js';
import { withFileLocations } from '../config/load-config.js';
import { PortError } from '../config/port-error.js';
import type { Relay } from '../server/running-relay.js';
import { startRelay, type Serve } from '../start-relay.js';
import { CommandFailure, exitSoon } from './exit.js';
import { optionIn } from './option-in.js';
import { columns, print } from './print.js';
import { settingsOf } from './settings-of.js';
import { stopSignal } from './stop-signal.js';
import { testAccounts } from './test-accounts.js';
import { tuneV8 } from './tune-v8.js';
import { WORKER_FLAG } from './workers/messages.js';

function welcome({ url, chainId, budgetSummary, devnet }: Relay, ownAdminKey: unknown): void {
  // On a real network stdout is the log, which machines read.
  if (!devnet) return;
  const { adminKey } = devnet;
  const admin = [
    ['Admin page', `${url}/admin`],
    ['Admin key', adminKey === ownAdminKey ? 'your ADMIN_API_KEY' : (adminKey ?? '')],
  ];
  print(
    '',
    'hbar-relay is running on its own devnet: a local network whose chain is gone when it stops.',
    '',
    ...columns([
      ['RPC URL', url],
      ['Chain id', `${chainId} (0x${chainId.toString(16)})`],
      ['Mirror node', devnet.mirrorUrl],
      ...(adminKey === undefined ? [] : admin),
      ['Budget', budgetSummary],
    ]),
    '',
    ...testAccounts(devnet.accounts),
    '',
  );
}

/** The primary of several workers loads no relay of its own. */
const serve: Serve = async (parts) => {
  const { config, logger } = parts;
  if (config.WORKERS > 1) return (await import('./workers/start-workers.js')).startWorkers(parts);
  const [{ createRelay }, { processRuntime }] = await Promise.all([
    import('../relay.js'),
    import('../telemetry/runtime.js'),
  ]);
  return createRelay(config, processRuntime(logger));
};

export function define(command: Command): void {
  command
    .option('--host <address>', 'the address to listen on, in place of SERVER_HOST')
    .option('--port <port>', 'the port to listen on, in place of SERVER_PORT; 0 takes a free one', optionIn(port))
    .addOption(new Option(WORKER_FLAG).hideHelp())
    .addHelpText(
      'after',
      '\nSIGTERM or SIGINT stops it gracefully, and a second one at once. SIGHUP reloads the plans.',
    )
    .action(async (options: { host?: string; port?: number; asWorker?: true }) => {
      if (options.asWorker) return (await import('./workers/run-worker.js')).runWorker();
      const settings = settingsOf(command, { SERVER_HOST: options.host, SERVER_PORT: options.port?.toString() });
      const stopped = stopSignal();
      const starting = startRelay(settings, serve);
      // Listening from the first moment, since a SIGHUP that nobody hears ends the process.
      process.on('SIGHUP', () => void starting.then((relay) => relay.reloadPlans()).catch(() => undefined));

      const relay = await starting.catch((error: unknown) => {
        exitSoon();
        if (!(error instanceof ConfigError)) throw error;
        // A port or a plans file proves wrong only now.
        const problems = withFileLocations(error.problems, settings);
        throw error instanceof PortError && error.inUse
          ? new CommandFailure(problems.join())
          : new ConfigError(problems);
      });
      tuneV8();
      welcome(relay, settings.ADMIN_API_KEY);
      await stopped;
      await relay.close();
      exitSoon();
    });
}
