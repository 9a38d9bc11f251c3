import type { RedisConnection } from '../../cache/redis-connection.js';
import { ConfigError } from '../../config/config-error.js';
import type { Config } from '../../config/load-config.js';
import { ExternalSigner } from '../../hedera/signing/external-signer.js';
import { parsePublicKey } from '../../hedera/signing/signature-formats.js';
import type { Runtime } from '../../telemetry/runtime.js';
import { loadPlugin } from './load-plugin.js';
import type { Plugin } from './plugin.js';

/**
 * Returns the signer that a plugin supplies for the operator. Returns undefined if the relay is read-only or has the
 * operator's key. Throws a ConfigError if a signer is needed and the plugins do not supply exactly one.
 */
export function operatorSigner(
  { operator }: Config,
  plugins: Plugin[],
  { logger }: Runtime,
): ExternalSigner | undefined {
  if (!operator) return undefined;
  const [signer, another] = plugins.flatMap((plugin) => plugin.operatorSigner ?? []);
  // The key takes precedence, so that the same plugins also work on a devnet, which has an operator of its own.
  if (operator.key) {
    if (signer) logger.warn("A plugin's signer is not used, because OPERATOR_KEY_MAIN is set");
    return undefined;
  }
  if (!signer) throw new ConfigError(['OPERATOR_KEY_MAIN must be set, since no plugin supplies an operatorSigner']);
  if (another) throw new ConfigError(['RELAY_PLUGINS: only one plugin may supply an operatorSigner']);
  const key = parsePublicKey(signer.publicKey);
  if (!key) {
    throw new ConfigError([
      'RELAY_PLUGINS: operatorSigner.publicKey must be a secp256k1 or Ed25519 key, raw or in DER',
    ]);
  }
  return new ExternalSigner(key, (data, signal) => signer.sign(data, signal));
}

/**
 * Gets the operator's signer for a command that runs no relay. The plugins are started only if the operator has no key.
 * `close` stops them.
 */
export async function openOperatorSigner(
  config: Config,
  runtime: Runtime,
  redis?: RedisConnection,
): Promise<{ signer?: ExternalSigner; close: () => Promise<void> }> {
  const plugins: Plugin[] = [];
  const close = async (): Promise<void> => {
    await Promise.allSettled(plugins.map(async (plugin) => plugin.close?.()));
  };
  if (!config.operator || config.operator.key) return { close };
  try {
    for (const entry of config.RELAY_PLUGINS) plugins.push(await loadPlugin(entry, { runtime, redis }));
    return { signer: operatorSigner(config, plugins, runtime), close };
  } catch (error) {
    await close();
    throw error;
  }
}
