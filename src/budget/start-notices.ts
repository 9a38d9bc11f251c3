import type { Logger } from 'pino';
import type { RedisConnection } from '../cache/redis-connection.js';
import type { Config } from '../config/load-config.js';
import { PLAN_TIERS } from '../config/plans/plans-schema.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import { formatHbar } from '../hedera/units.js';
import { budgetWarnings, redisProblem } from './budget-notices.js';
import type { HoldPrices } from './hold-prices.js';
import type { LimitPolicy } from './limit-policy.js';
import { ANOTHER_CHAIN, GENESIS_KEY, genesisOf } from './private-chain.js';
import { Repeater } from '../scheduling/repeater.js';

interface Parts {
  config: Config;
  policy: LimitPolicy;
  hasPartner: boolean;
  mirror: MirrorNodeClient;
  holdPrices: HoldPrices;
  redis?: RedisConnection;
  logger: Logger;
}

const RETRY_MS = 30_000;
const GENESIS_TTL_SECONDS = 30 * 86_400;

async function warnOfRedis({ redis, logger }: Parts): Promise<void> {
  const warning = redis && (await redisProblem(redis));
  if (warning) logger.warn(warning);
}

async function warnOfAnotherChain({ config, redis, mirror, logger }: Parts): Promise<void> {
  if (!redis) return;
  const hash = await genesisOf(config.CHAIN_ID, mirror);
  if (hash === undefined) return;
  const known = await redis.call((client) =>
    client.set(redis.key(GENESIS_KEY), hash, 'EX', GENESIS_TTL_SECONDS, 'GET'),
  );
  if (known !== null && known !== hash) logger.error(ANOTHER_CHAIN);
}

/**
 * Logs the largest transaction that each tier can send. The amount of budget that must be reserved grows with the size
 * of a transaction. A low limit therefore refuses large deployments, even those that would cost the operator nothing.
 */
async function logLargestTransactions({ config, policy, hasPartner, holdPrices, logger }: Parts): Promise<void> {
  if (!policy.enabled) return;
  const holdFor = await holdPrices.current();
  const largest = PLAN_TIERS.map((tier) => {
    const most = policy.largestHold(tier, hasPartner && tier === 'BASIC');
    // Binary search for the largest transaction size for which the amount to reserve is within the tier's limit.
    let bytes = 0;
    for (let step = 2 ** 30; step >= 1; step /= 2) {
      if (bytes + step <= config.SEND_RAW_TRANSACTION_SIZE_LIMIT && holdFor(bytes + step) <= most) bytes += step;
    }
    // Log the size only if jumbo transactions, which carry large call data inline, are enabled. Without them, large
    // call data needs a file upload, which costs far more.
    return [tier, { holdHbar: formatHbar(most), ...(config.JUMBO_TX_ENABLED && { bytes }) }] as const;
  });
  logger.info(Object.fromEntries(largest), "Each tier's largest transaction, at today's prices");
}

/** Logs the budget's startup warnings and notices. Checks that need Redis or the mirror retry until they succeed. */
export function startNotices(parts: Parts): { stop(): void } {
  for (const warning of budgetWarnings(parts.config, parts.policy)) parts.logger.warn(warning);
  const pending = [warnOfRedis, warnOfAnotherChain, logLargestTransactions].map(
    (notice) =>
      new Repeater(
        () => notice(parts).then(() => Infinity),
        () => RETRY_MS,
      ),
  );
  for (const notice of pending) notice.nudge();
  return { stop: () => pending.forEach((notice) => notice.stop()) };
}
