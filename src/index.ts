import { collectDefaultMetrics, Registry } from 'prom-client';
import { devnetSettings } from './config/devnet-settings.js';
import { loadConfig } from './config/load-config.js';
import { version } from './config/version.js';
import type { Devnet, DevnetOptions, DevNode, DevNodeOptions } from './dev/types.js';
import { createRelay as wireRelay } from './relay.js';
import type { RunningRelay } from './server/running-relay.js';
import { createLogger } from './telemetry/logger.js';
import type { Runtime } from './telemetry/runtime.js';

export { ConfigError } from './config/config-error.js';
export type { Devnet, DevnetOptions, DevNode, DevNodeOptions };

/** Not the loader's own type, which would make every user's compiler read zod. */
type Settings = Readonly<Record<string, string | number | boolean | bigint | undefined>>;

export interface Relay extends RunningRelay {
  chainId: number;
  /** Present when the relay runs on its embedded network. */
  devnet?: {
    mirrorUrl: string;
    /** From `host:port` to node account, as the Hedera SDK takes it. */
    network: Record<string, string>;
    /** Funded, and their keys are public knowledge. */
    accounts: { accountId: string; address: string; privateKey: `0x${string}` }[];
    adminKey?: string;
  };
}

/** Logs that the relay listens, and later that it has stopped. */
function logged(relay: RunningRelay, chainId: number, { logger }: Runtime): RunningRelay {
  const { url, webSocketUrl, budgetSummary: budget } = relay;
  logger.info({ url, webSocketUrl, version, chainId, budget }, 'The relay is listening');
  let closing: Promise<void> | undefined;
  return { ...relay, close: () => (closing ??= relay.close().then(() => logger.info('The relay has stopped'))) };
}

/**
 * Starts a relay. `settings` have the names and formats of the environment variables; the environment itself is not
 * read. With no network among them, it starts one of its own. Throws a ConfigError that lists every bad setting.
 */
export async function createRelay(settings: Settings = {}): Promise<Relay> {
  const config = loadConfig(settings);
  const runtime = {
    logger: await createLogger({ level: config.LOG_LEVEL, pretty: config.PRETTY_LOGS_ENABLED }),
    registry: new Registry(),
    clock: Date,
  };
  for (const warning of config.warnings) runtime.logger.warn(warning);
  collectDefaultMetrics({ register: runtime.registry, prefix: 'rpc_relay_' });
  const chainId = config.CHAIN_ID;
  if (config.HEDERA_NETWORK !== 'devnet')
    return { ...logged(await wireRelay(config, runtime), chainId, runtime), chainId };

  const devnet = await (await import('./dev/start-embedded-devnet.js')).startEmbeddedDevnet(config);
  try {
    const onDevnet = loadConfig(devnetSettings(settings, devnet));
    const relay = logged(await wireRelay(onDevnet, runtime), chainId, runtime);
    const { mirrorUrl, network, accounts } = devnet;
    return {
      ...relay,
      chainId,
      devnet: { mirrorUrl, network, accounts, adminKey: onDevnet.ADMIN_API_KEY },
      close: () => relay.close().finally(() => devnet.close()),
    };
  } catch (error) {
    await devnet.close();
    throw error;
  }
}

/** Starts what `hbar-relay dev` runs. Throws a ConfigError for bad options, or a state file that cannot be used. */
export async function startDevNode(options: DevNodeOptions = {}): Promise<DevNode> {
  return (await import('./dev/start-dev-node.js')).startDevNode(options);
}

/** Starts what `hbar-relay devnet` runs: a local Hedera network without a relay. */
export async function startDevnet(options: DevnetOptions = {}): Promise<Devnet> {
  // Named one by one, since the devnet's other options and its controls serve this project's tests, and may change.
  const { host, consensusPort, mirrorPort, blockTimeMs } = options;
  const embedded = await import('./devnet/devnet.js');
  const devnet = await embedded.startDevnet({ host, consensusPort, mirrorPort, blockTimeMs, chainId: options.chainId });
  const { chainId, mirrorUrl, network, operator, accounts } = devnet;
  return { chainId, mirrorUrl, network, operator, accounts, close: () => devnet.close() };
}
