import { RedisConnection } from '../../cache/redis-connection.js';
import { ConfigError } from '../../config/config-error.js';
import type { Config } from '../../config/load-config.js';
import type { PublicKey } from '../../hedera/signer.js';
import { openOperatorSigner } from '../../server/plugins/operator-signer.js';
import { failed, findingsFor, ok, quietRuntime, type Finding } from './finding.js';

/**
 * If a plugin signs for the operator, starts the plugins and has the signer sign a test text. Returns the signer's
 * public key, so that it can be compared with the account's.
 */
export async function checkSigner(config: Config): Promise<{ findings: Finding[]; publicKey?: PublicKey }> {
  if (!config.operator || config.operator.key) return { findings: [] };
  const runtime = quietRuntime();
  const redis = config.REDIS_ENABLED ? await RedisConnection.open(config, runtime) : undefined;
  try {
    const { signer, close } = await openOperatorSigner(config, runtime, redis);
    const failure = await signer?.test();
    await close();
    const remedy = "check the signing service, and the plugin's options in RELAY_PLUGINS";
    const verdict =
      failure === undefined
        ? ok("the operator's signer signed a test text")
        : failed(`the operator's signer failed: ${failure}; ${remedy}`);
    return { findings: findingsFor('plugins', [verdict]), publicKey: signer };
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return { findings: findingsFor('plugins', error.problems.map(failed)) };
  } finally {
    redis?.close();
  }
}
