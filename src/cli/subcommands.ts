import module from 'node:module';
import type { Command } from 'commander';

/** Imports a subcommand's module, whose `define` function adds the command's arguments, options and action. */
type Load = () => Promise<{ define: (command: Command) => void }>;

/**
 * Loads `dev` with Node.js's on-disk cache of compiled code, which shortens every start after the first by a fifth.
 * Node.js 20 has no such cache. `serve` does not use it, because a container starts with an empty cache every time.
 */
const loadDev: Load = () => {
  (module as { enableCompileCache?: () => void }).enableCompileCache?.();
  return import('./dev.js');
};

export const SUBCOMMANDS: [name: string, summary: string, load: Load][] = [
  ['serve', 'Run the relay (the default)', () => import('./serve.js')],
  ['dev', 'Run a local node for dapp development, with snapshots and time travel', loadDev],
  ['devnet', 'Run a local Hedera network alone, for other relays and SDK programs', () => import('./devnet.js')],
  [
    'check',
    'Check the settings and files, then try Redis, the mirrors, the nodes and the operator',
    () => import('./check.js'),
  ],
  ['budget', "Show a running relay's budget", () => import('./admin/budget.js')],
  ['plans', 'Show who spent what, and make or change spending plans', () => import('./admin/plans.js')],
  [
    'refusals',
    'List the latest transactions that were refused or dropped, and why',
    () => import('./admin/refusals.js'),
  ],
  ['tx', 'Show what became of one transaction', () => import('./admin/tx.js')],
  ['usage', 'Show the calls and HBAR of each API key or plan, to bill by', () => import('./admin/usage.js')],
  ['keys', 'List, make and change API keys', () => import('./admin/keys.js')],
  ['revoke', 'Block a key, an IP, a sender or an identity', () => import('./admin/revoke.js')],
  ['audit', 'Show who changed a plan, a key or a revocation, and how', () => import('./admin/audit.js')],
  ['e2e', 'Test your settings with a folder of requests and expected answers', () => import('./e2e.js')],
];
