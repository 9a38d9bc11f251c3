import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';
import { port } from '../config/formats.js';
import { withPlaces } from '../config/load-config.js';
import { PortError } from '../config/port-error.js';
import { ConfigError, createRelay, type Relay } from '../index.js';
import { CommandFailure, exitSoon } from './exit.js';
import { optionIn } from './option-in.js';
import { columns, print } from './print.js';
import { settingsOf } from './settings-of.js';
import { stopSignal } from './stop-signal.js';
import { testAccounts } from './test-accounts.js';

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

export function define(command: Command): void {
  command
    .option('--host <address>', 'the address to listen on, in place of SERVER_HOST')
    .option('--port <port>', 'the port to listen on, in place of SERVER_PORT; 0 takes a free one', optionIn(port))
    .addHelpText(
      'after',
      '\nSIGTERM or SIGINT stops it gracefully, and a second one at once. SIGHUP reloads the plans.',
    )
    .action(async (options: { host?: string; port?: number }) => {
      const settings = settingsOf(command, { SERVER_HOST: options.host, SERVER_PORT: options.port?.toString() });
      const stopped = stopSignal();
      const starting = createRelay(settings);
      // Listening from the first moment, since a SIGHUP that nobody hears ends the process.
      process.on('SIGHUP', () => void starting.then((relay) => relay.reloadPlans()).catch(() => undefined));

      const relay = await starting.catch((error: unknown) => {
        exitSoon();
        if (!(error instanceof ConfigError)) throw error;
        // A port or a plans file proves wrong only now.
        const problems = withPlaces(error.problems, settings);
        throw error instanceof PortError && error.inUse
          ? new CommandFailure(problems.join())
          : new ConfigError(problems);
      });
      // After a burst V8 may decide for good that what requests allocate lives long, which costs more CPU and memory.
      // Not set sooner, since a changed flag voids the compiled code of Node.js's own modules.
      setFlagsFromString('--no-allocation-site-pretenuring');
      welcome(relay, settings.ADMIN_API_KEY);
      await stopped;
      await relay.close();
      exitSoon();
    });
}
