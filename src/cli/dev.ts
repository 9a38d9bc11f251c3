import { InvalidArgumentError, Option, type Command } from 'commander';
import { PortError } from '../config/port-error.js';
import { integer, port } from '../config/values/formats.js';
import { networkSettings } from '../config/settings/network.js';
import { DEFAULTS, LIMITS } from '../dev/dev-config.js';
import { startDevNode } from '../dev/start-dev-node.js';
import type { DevNode } from '../dev/types.js';
import type { RuleOptions } from '../devnet/choose-rules.js';
import { CommandFailure, exitSoon } from './exit.js';
import { optionParser } from './option-parser.js';
import { columns, print } from './print.js';
import { readCommandSettings } from './read-command-settings.js';
import { addRuleOptions } from './rule-options.js';
import { sdkExample } from './sdk-example.js';
import { stopSignal } from './stop-signal.js';
import { testAccounts } from './test-accounts.js';

interface Options extends RuleOptions {
  host: string;
  port: number;
  accounts: number;
  balance: number;
  mnemonic?: string;
  blockTime?: number;
  chainId: number;
  state?: string;
  fork?: string;
  forkBlockNumber?: number;
  localNode?: boolean;
  realistic?: boolean;
  trace?: boolean;
  quiet?: boolean;
}

const integerOption = ({ min, max }: { min: number; max: number }): ((text: string) => number) =>
  optionParser(integer(min, max));

function parseSeconds(text: string): number {
  const maxSeconds = LIMITS.blockTimeMs.max / 1000;
  if (/^\d+(\.\d{1,3})?$/.test(text) && Number(text) <= maxSeconds) return Number(text);
  throw new InvalidArgumentError(`It must be a number of seconds, such as 2 or 0.5, and at most ${maxSeconds}.`);
}

/** Prints a line once the current request has been answered, so that a client does not wait for the terminal. */
function printSoon(line: string): void {
  setImmediate(print, line);
}

function printWelcome({ url, chainId, mirrorUrl, network, accounts }: DevNode, options: Options): void {
  const { realistic, blockTime, state, balance, localNode } = options;
  const usual = blockTime ? `one every ${blockTime} s` : 'one for each transaction, at once';
  print(
    'A Hedera development node is running, with the methods of anvil and Hardhat.',
    '',
    ...columns([
      ['RPC URL', url],
      ['Chain id', `${chainId} (0x${chainId.toString(16)})`],
      ['Mirror node', mirrorUrl],
      ['Consensus node', Object.keys(network).join()],
      ['Blocks', realistic ? 'one every 2 s, after 3 s of consensus, and shown 3 s later' : usual],
      ['State', state === undefined ? 'in memory, and gone when it stops' : `saved in ${state}`],
    ]),
    '',
    ...testAccounts(accounts, balance),
    '',
    ...(localNode
      ? ["The old local node's accounts, 0.0.1002 to 0.0.1031, exist too, with their usual keys.", '']
      : []),
    ...sdkExample({ network, accounts }),
  );
}

export function define(command: Command): void {
  command
    .option('--host <address>', 'the address to listen on; 0.0.0.0 is every interface', DEFAULTS.host)
    .option('--port <port>', 'the JSON-RPC port; 0 takes a free one', optionParser(port), 7546)
    .option(
      '--accounts <count>',
      'how many test accounts there are, up to 1,000',
      integerOption(LIMITS.accounts),
      DEFAULTS.accounts,
    )
    .option(
      '--balance <hbar>',
      'what each starts with, in whole HBAR',
      integerOption(LIMITS.balanceHbar),
      DEFAULTS.balanceHbar,
    )
    .option('--mnemonic <words>', 'the phrase that their keys come from (default: test test … junk)')
    .option('--block-time <seconds>', 'mine at this interval, and not for each transaction', parseSeconds)
    .option(
      '--chain-id <id>',
      "the Ethereum chain id: any but a public Hedera network's",
      optionParser(networkSettings.shape.CHAIN_ID.unwrap()),
      DEFAULTS.chainId,
    )
    .option('--fork <network>', "start from the state of mainnet, testnet, previewnet, or a mirror node's URL")
    .option(
      '--fork-block-number <number>',
      'the block to fork at, whose state is then cached on disk (default: the newest)',
      integerOption({ min: 0, max: Number.MAX_SAFE_INTEGER }),
    )
    .option('--state <file>', 'load the chain from this file, and keep it saved there')
    .option('--local-node', "stand in for Hedera's old local node: create its accounts, and serve calls on port 8545")
    .option('--realistic', "give transactions a public network's consensus delay and mirror lag; not with --block-time")
    .option('--trace', 'show the call tree of every transaction, and not only of those that fail')
    .addOption(new Option('--quiet', 'show neither transactions nor console.log').conflicts('trace'));
  addRuleOptions(command);
  command
    .addHelpText('after', '\nIt reads settings from the environment and the file of -c, but not from .env.')
    .action(async (options: Options) => {
      const { balance, blockTime = 0, state, quiet, ...others } = options;
      // Also stop gracefully on SIGHUP, so that the state file is saved when the terminal is closed.
      const stopped = stopSignal('SIGHUP');
      const node = await startDevNode({
        ...others,
        balanceHbar: balance,
        blockTimeMs: Math.round(1000 * blockTime),
        stateFile: state,
        log: quiet ? undefined : printSoon,
        // Don't read .env by default. This command runs in a dapp's folder, where .env holds the dapp's settings.
        settings:
          command.optsWithGlobals<{ config?: string }>().config === undefined
            ? process.env
            : readCommandSettings(command),
      }).catch((error: unknown) => {
        exitSoon();
        const isPortInUse = error instanceof PortError && error.setting === 'SERVER_PORT' && error.inUse;
        if (!isPortInUse) throw error;
        throw new CommandFailure(`port ${options.port} is in use; stop what holds it, or choose another with --port`);
      });
      printWelcome(node, options);
      await stopped;
      await node.close().finally(exitSoon);
    });
}
