import type { Logger } from 'pino';
import { devnetSettings } from './config/devnet-settings.js';
import { loadConfig, type Config, type Environment } from './config/load-config.js';
import { version } from './config/version.js';
import type { Relay, RunningRelay } from './server/running-relay.js';
import { createLogger } from './telemetry/logger.js';

/**
 * Starts serving requests, in this process or in workers. `settings` is the raw input that `config` was parsed from.
 */
export type Serve = (parts: { config: Config; settings: Environment; logger: Logger }) => Promise<RunningRelay>;

/**
 * Loads the settings, starts the embedded devnet if they specify no other network, and calls `serve` to start the
 * relay. Closing the returned relay also stops the devnet.
 */
export async function startRelay(settings: Environment, serve: Serve): Promise<Relay> {
  const config = loadConfig(settings);
  const logger = await createLogger({ level: config.LOG_LEVEL, pretty: config.PRETTY_LOGS_ENABLED });
  for (const warning of config.warnings) logger.warn(warning);
  const chainId = config.CHAIN_ID;

  function withLifecycleLogs(relay: RunningRelay): Relay {
    const { url, webSocketUrl, budgetSummary: budget } = relay;
    logger.info({ url, webSocketUrl, version, chainId, budget }, 'The relay is listening');
    let closing: Promise<void> | undefined;
    const close = (): Promise<void> => (closing ??= relay.close().then(() => logger.info('The relay has stopped')));
    return { ...relay, chainId, close };
  }
  if (config.HEDERA_NETWORK !== 'devnet') return withLifecycleLogs(await serve({ config, settings, logger }));

  const devnet = await (await import('./dev/start-embedded-devnet.js')).startEmbeddedDevnet(config);
  try {
    const devnetEnvironment = devnetSettings(settings, devnet);
    const devnetConfig = loadConfig(devnetEnvironment);
    const relay = withLifecycleLogs(await serve({ config: devnetConfig, settings: devnetEnvironment, logger }));
    const { mirrorUrl, network, accounts } = devnet;
    return {
      ...relay,
      devnet: { mirrorUrl, network, accounts, adminKey: devnetConfig.ADMIN_API_KEY },
      close: () => relay.close().finally(() => devnet.close()),
    };
  } catch (error) {
    await devnet.close();
    throw error;
  }
}
