import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';
import { withPlaces } from '../config/load-config.js';
import { ConfigError, createRelay, type Relay } from '../index.js';
import { exitSoon } from './exit.js';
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
    .addHelpText(
      'after',
      '\nSIGTERM or SIGINT stops it gracefully, and a second one at once. SIGHUP reloads the plans.',
    )
    .action(async () => {
      const settings = settingsOf(command);
      const stopped = stopSignal();
      const starting = createRelay(settings);
      // Listening from the first moment, since a SIGHUP that nobody hears ends the process.
      process.on('SIGHUP', () => void starting.then((relay) => relay.reloadPlans()).catch(() => undefined));

      const relay = await starting.catch((error: unknown) => {
        exitSoon();
        // A port or a plans file proves wrong only now.
        throw error instanceof ConfigError ? new ConfigError(withPlaces(error.problems, settings)) : error;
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
