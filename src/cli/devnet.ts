import type { Command } from 'commander';
import { duration } from '../config/values/duration.js';
import { port } from '../config/values/formats.js';
import { networkSettings } from '../config/settings/network.js';
import { ruleProblem, type RuleOptions } from '../devnet/choose-rules.js';
import { startDevnet } from '../devnet/devnet.js';
import type { Devnet } from '../devnet/types.js';
import { CommandFailure } from './exit.js';
import { optionParser } from './option-parser.js';
import { print } from './print.js';
import { addRuleOptions } from './rule-options.js';
import { sdkExample } from './sdk-example.js';
import { stopSignal } from './stop-signal.js';
import { testAccounts } from './test-accounts.js';

interface Options extends RuleOptions {
  host: string;
  consensusPort: number;
  mirrorPort: number;
  blockTime: number;
  chainId: number;
}

async function start({ blockTime, ...options }: Options): Promise<Devnet> {
  const problem = ruleProblem(options);
  if (problem) throw new CommandFailure(problem);
  try {
    return await startDevnet({ ...options, blockTimeMs: blockTime });
  } catch (error) {
    const { code, syscall, port: taken } = error as NodeJS.ErrnoException & { port?: number };
    if (syscall !== 'listen' && syscall !== 'getaddrinfo') throw error;
    if (code !== 'EADDRINUSE')
      throw new CommandFailure(`cannot listen on ${options.host} (${code ?? 'unknown error'})`);
    const option = taken === options.mirrorPort ? '--mirror-port' : '--consensus-port';
    throw new CommandFailure(`port ${String(taken)} is in use; stop what holds it, or choose another with ${option}`);
  }
}

function printWelcome({ network, mirrorUrl, chainId, operator, accounts }: Devnet): void {
  print(
    'A Hedera devnet is running. Its chain is gone when it stops.',
    '',
    'For a relay, in its .env:',
    '',
    `  HEDERA_NETWORK=${JSON.stringify(network)}`,
    `  MIRROR_NODE_URL=${mirrorUrl}`,
    `  CHAIN_ID=0x${chainId.toString(16)}`,
    `  OPERATOR_ID_MAIN=${operator.accountId}`,
    `  OPERATOR_KEY_MAIN=${operator.privateKey}`,
    '',
    ...sdkExample({ network, accounts }),
    ...testAccounts(accounts),
  );
}

export function define(command: Command): void {
  command
    .option('--host <address>', 'the address to listen on; 0.0.0.0 is every interface', '127.0.0.1')
    .option('--consensus-port <port>', "the consensus node's gRPC port; 0 takes a free one", optionParser(port), 50211)
    .option('--mirror-port <port>', "the mirror node's REST port; 0 takes a free one", optionParser(port), 5551)
    .option(
      '--block-time <time>',
      'such as 2s; 0 gives each transaction a block at once',
      optionParser(duration(0, 86_400_000)),
      0,
    )
    .option('--chain-id <id>', 'the Ethereum chain id', optionParser(networkSettings.shape.CHAIN_ID.unwrap()), 298);
  addRuleOptions(command);
  command
    .addHelpText('after', '\nIt reads no settings: the options are all that it takes.')
    .action(async (options: Options) => {
      const stopped = stopSignal();
      const devnet = await start(options);
      printWelcome(devnet);
      await stopped;
      await devnet.close();
    });
}
