import { genesisOf } from '../../budget/private-chain.js';
import type { Config } from '../../config/load-config.js';
import type { PlanDefinition } from '../../config/plans/plans-schema.js';
import { unlessUnavailable } from '../../rpc/errors.js';
import { checkFolders } from './check-folders.js';
import { checkNodes } from './check-nodes.js';
import { checkPayers } from './check-payers.js';
import { checkSigner } from './check-signer.js';
import type { Finding } from './finding.js';
import { checkMirrors } from './mirror/check-mirrors.js';
import type { CheckInputs } from './redis/check-redis.js';

/** Tries the main Redis and the block cache, as far as they are configured. */
async function checkRedisIfEnabled(config: Config, inputs: CheckInputs): Promise<Finding[]> {
  const findings: Finding[] = [];
  if (config.REDIS_ENABLED) {
    const { checkRedis } = await import('./redis/check-redis.js');
    findings.push(...(await checkRedis(config, config.READ_ONLY ? {} : inputs)));
  }
  if (config.BLOCK_CACHE_URL) {
    const { checkBlockCache } = await import('./check-block-cache.js');
    findings.push(...(await checkBlockCache(config, config.BLOCK_CACHE_URL)));
  }
  return findings;
}

/** Tries the data folders, Redis, the mirrors, the consensus nodes and the accounts that pay for transactions. */
export async function checkServices(config: Config, plans?: PlanDefinition[]): Promise<Finding[]> {
  const folders = await checkFolders(config);
  // The embedded devnet has no mirror, nodes or operator to check, because they are created when the relay starts.
  if (config.HEDERA_NETWORK === 'devnet') {
    // A relay on the embedded devnet adds `-devnet-` and a random id to its key prefix, which an ACL has to allow.
    const REDIS_KEY_PREFIX = `${config.REDIS_KEY_PREFIX}-devnet-check`;
    return [...folders, ...(await checkRedisIfEnabled({ ...config, REDIS_KEY_PREFIX }, {}))];
  }

  const signer = await checkSigner(config);
  const mirrors = await checkMirrors(config);
  try {
    const mirror = mirrors.working;
    const payers = await checkPayers(config, mirror, signer.publicKey);
    const nodes = await checkNodes(config, mirror);
    const genesis =
      mirror && config.REDIS_ENABLED ? await genesisOf(config.CHAIN_ID, mirror).catch(unlessUnavailable) : undefined;
    const redis = await checkRedisIfEnabled(config, { plans, genesis });
    return [...signer.findings, ...folders, ...redis, ...mirrors.findings, ...nodes, ...payers];
  } finally {
    await mirrors.close();
  }
}
