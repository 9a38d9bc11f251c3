// The package's public API, for programs that run a relay, a development node or a devnet in their own process.

import type { Devnet, DevnetOptions, DevNode, DevNodeOptions } from './dev/types.js';
import { createRelay as wireRelay } from './relay.js';
import type { Relay } from './server/running-relay.js';
import { startRelay } from './start-relay.js';
import { processRuntime } from './telemetry/runtime.js';

export { ConfigError } from './config/config-error.js';
export type { Devnet, DevnetOptions, DevNode, DevNodeOptions, Relay };

/**
 * Settings, keyed by environment variable name. This duplicates the config loader's `Environment` type, because
 * importing that type would make every user's TypeScript compiler load zod's declarations.
 */
type Settings = Readonly<Record<string, string | number | boolean | bigint | undefined>>;

/**
 * Starts a relay in the current process. WORKERS is ignored.
 *
 * `settings` uses the same names and formats as the environment variables, but `process.env` itself is not read. If the
 * settings specify no network, an embedded devnet is started too. Throws a ConfigError that lists every invalid
 * setting.
 */
export async function createRelay(settings: Settings = {}): Promise<Relay> {
  return startRelay({ ...settings, WORKERS: 1 }, ({ config, logger }) => wireRelay(config, processRuntime(logger)));
}

/**
 * Starts a development node, as `hbar-relay dev` does. Throws a ConfigError if an option is invalid or the state file
 * cannot be used.
 */
export async function startDevNode(options: DevNodeOptions = {}): Promise<DevNode> {
  return (await import('./dev/start-dev-node.js')).startDevNode(options);
}

/** Starts a local Hedera network without a relay, as `hbar-relay devnet` does. */
export async function startDevnet(options: DevnetOptions = {}): Promise<Devnet> {
  // Pass on and return only these fields. The devnet's other options and its controls exist for this project's tests
  // and may change, so they must not become part of the public API.
  const { host, consensusPort, mirrorPort, blockTimeMs, hardfork, pectra } = options;
  const embedded = await import('./devnet/devnet.js');
  const devnet = await embedded.startDevnet({
    host,
    consensusPort,
    mirrorPort,
    blockTimeMs,
    hardfork,
    pectra,
    chainId: options.chainId,
  });
  const { chainId, mirrorUrl, network, operator, accounts } = devnet;
  return { chainId, mirrorUrl, network, operator, accounts, close: () => devnet.close() };
}
