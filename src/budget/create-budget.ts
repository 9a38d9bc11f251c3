// The budget limits how much HBAR the operator pays for transactions. docs/budget.md describes its rules.
//
// `HbarLimitService` is the entry point for sending. It finds the sender's plans (`plans/`), turns them into limits
// (`LimitPolicy`), and reserves the transaction's maximum cost in the ledger (`ledger/`). Such a reservation is called
// a hold. A transaction that is blocked only by other holds waits in the `WaitingRoom`. In the background,
// `settlement/` reads the real fees from the mirror node and replaces the holds with them. This file wires those parts
// together.

import type { Caches } from '../cache/caches.js';
import type { RedisConnection } from '../cache/redis-connection.js';
import type { Config } from '../config/load-config.js';
import { isPublicChain } from '../config/public-chain.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import type { MirrorWatcher } from '../hedera/progress/mirror-watcher.js';
import type { Runtime } from '../telemetry/runtime.js';
import type { LocalUsageStore } from '../usage/local-usage-store.js';
import { BudgetMetrics } from './budget-metrics.js';
import { budgetSummary } from './budget-notices.js';
import type { BudgetObserver } from './budget-observer.js';
import { HbarLimitService } from './hbar-limit-service.js';
import { HoldPrices } from './hold-prices.js';
import { FileLedger } from './ledger/file-ledger.js';
import { LedgerReplica } from './ledger/ledger-replica.js';
import type { Ledger } from './ledger/ledger.js';
import { MemoryLedger } from './ledger/memory-ledger.js';
import { RedisLedger } from './ledger/redis-ledger.js';
import { LimitPolicy } from './limit-policy.js';
import { PlanDirectory } from './plans/plan-directory.js';
import { PlansWatcher } from './plans/plans-watcher.js';
import { Payers } from './settlement/payers.js';
import { RecoveryGate } from './settlement/recovery-gate.js';
import { Settler } from './settlement/settler.js';
import { startNotices } from './start-notices.js';
import { WaitingRoom } from './waiting-room.js';

export interface Budget {
  spending: HbarLimitService;
  /** Read-only access to the ledger, for reports. */
  ledger: Pick<Ledger, 'status' | 'usages' | 'tallies' | 'ranking' | 'history'>;
  directory: PlanDirectory;
  policy: LimitPolicy;
  payers: Payers;
  holdPrices: HoldPrices;
  /** How many transactions are waiting on this replica because the budget is reserved for other transactions. */
  waiting(): number;
  /** False while the plans file has an error, and the previous plans are still in use. */
  plansCurrent(): boolean;
  /** The likely mistakes in the plans file, such as an address that lacks a digit. */
  plansWarnings(): string[];
  /** Whether the operator's account and the budget window's spending have been loaded. Once true, it stays true. */
  ready(): boolean;
  /** Reloads the plans file. Never rejects: an error is logged, and the previous plans stay in use. */
  reloadPlans(): Promise<void>;
  /** Describes the configured budget in one line. */
  summary(): string;
  /**
   * Stops the background work, after one brief, final attempt to record the fees of sent transactions. Other replicas
   * record any fees that are still missing.
   */
  close(): Promise<void>;
}

interface Parts {
  config: Config;
  runtime: Runtime;
  redis?: RedisConnection;
  caches: Caches;
  mirror: MirrorNodeClient;
  watcher: MirrorWatcher;
  observer?: BudgetObserver;
  /** Where a relay without Redis adds the fees to the daily usage. */
  usageStore?: LocalUsageStore;
}

const PLANS_POLL_MS = 1000;

function ledgerFor({ config, runtime, redis, usageStore }: Parts): Ledger {
  const { HBAR_RATE_LIMIT_DURATION: windowMs, HBAR_LEDGER_DIR: folder } = config;
  if (redis) return new RedisLedger(windowMs, redis, config.USAGE_RETENTION_DAYS);
  if (folder === 'off') return new MemoryLedger(windowMs, runtime.clock).recordFeesIn(usageStore);
  return new FileLedger(windowMs, folder, runtime, usageStore);
}

/**
 * Returns the network's name for ledger files. Private networks reuse a few chain ids and are often reset, so their
 * name includes part of the first block's hash.
 */
async function networkName(chainId: number, mirror: MirrorNodeClient): Promise<string> {
  return isPublicChain(chainId) ? String(chainId) : `${chainId}-${(await mirror.earliestBlock()).hash.slice(2, 10)}`;
}

/** Creates the budget without waiting for the mirror or Redis. Rejects with a ConfigError if the plans are invalid. */
// eslint-disable-next-line @typescript-eslint/require-await -- Async so that errors are rejections, as in the other factories.
export async function createBudget(parts: Parts, ledger = ledgerFor(parts)): Promise<Budget> {
  const { config, runtime, redis, caches } = parts;
  const { logger, clock, registry } = runtime;
  const { operator, HBAR_RATE_LIMIT_DURATION: windowMs, HBAR_SHADOW_MODE: shadow } = config;
  if (!operator) throw new Error('A budget needs an operator');
  const mirror = parts.mirror.scoped({ urgent: true });
  const paymasters = new Set(config.PAYMASTER_ACCOUNTS.map(({ accountId }) => accountId));
  paymasters.delete(operator.accountId);
  const payers = new Payers([operator.accountId, ...paymasters], mirror, clock);

  const policy = new LimitPolicy(config);
  const directory = new PlanDirectory({ config, caches, clock, operatorAddress: () => payers.operatorAddress });
  const plansWatcher = new PlansWatcher(config.HBAR_SPENDING_PLANS_CONFIG, (plans) => directory.useFile(plans), logger);

  const room = new WaitingRoom();
  const metrics = new BudgetMetrics({ registry, observer: parts.observer });

  const allowWithoutRedis = config.HBAR_STORE_FAILURE === 'allow';
  const replica = new LedgerReplica({
    shared: ledger,
    windowMs,
    allowWithoutRedis,
    clock,
    logger,
    onReport({ caughtUp, openHolds }) {
      if (!caughtUp || openHolds > 0) settler.wake();
    },
  });
  const file = ledger instanceof FileLedger ? ledger : undefined;
  const recoveryGate = new RecoveryGate({
    replica,
    waitsForMirror: config.HBAR_WAIT_FOR_MIRROR && policy.enabled && !shadow,
    publicNetwork: isPublicChain(config.CHAIN_ID),
    logger,
  });
  const settler: Settler = new Settler({
    replica,
    watcher: parts.watcher,
    recoveryGate,
    payers,
    metrics,
    clock,
    logger,
    onSettled() {
      room.wake();
      if (!replica.hasLoadedSpending) replica.reportNow();
    },
    async prepare() {
      await payers.findOperator();
      if (file) recoveryGate.hasCompleteFiles = file.open(await networkName(config.CHAIN_ID, mirror));
    },
  });

  const holdPrices = new HoldPrices(mirror, clock);
  const hasPartner = directory.plans.fileHasPartner;
  const notices = startNotices({ config, policy, hasPartner, mirror, holdPrices, redis, logger });
  const plansPoll = setInterval(() => plansWatcher.reloadIfChanged(), PLANS_POLL_MS);

  return {
    spending: new HbarLimitService({
      replica,
      directory,
      policy,
      room,
      settler,
      metrics,
      shadow,
      allowWithoutRedis,
      logger,
    }),
    ledger,
    directory,
    policy,
    payers,
    holdPrices,
    waiting: () => room.size,
    plansCurrent: () => plansWatcher.current,
    plansWarnings: () => plansWatcher.warnings,
    ready: () => settler.ready && replica.hasLoadedSpending,
    reloadPlans: () => plansWatcher.reload(),
    summary: () => budgetSummary(config, policy, directory.plans.fromFile.size),
    async close() {
      clearInterval(plansPoll);
      plansWatcher.stop();
      notices.stop();
      replica.stop();
      room.close();
      await settler.close();
      file?.close();
    },
  };
}
