import type { Devnet, DevnetOptions, DevNode, DevNodeOptions } from './dev/types.js';
import { createRelay as wireRelay } from './relay.js';
import type { Relay } from './server/running-relay.js';
import { startRelay } from './start-relay.js';
import { processRuntime } from './telemetry/runtime.js';

export { ConfigError } from './config/config-error.js';
export type { Devnet, DevnetOptions, DevNode, DevNodeOptions, Relay };

/** Not the loader's own type, which would make every user's compiler read zod. */
type Settings = Readonly<Record<string, string | number | boolean | bigint | undefined>>;

/**
 * Starts a relay in this process, whatever WORKERS says. `settings` have the names and formats of the environment
 * variables; the environment itself is not read. With no network among them, it starts one of its own. Throws a
 * ConfigError that lists every bad setting.
 */
export async function createRelay(settings: Settings = {}): Promise<Relay> {
  return startRelay({ ...settings, WORKERS: 1 }, ({ config, logger }) => wireRelay(config, processRuntime(logger)));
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
