import type { Caches } from '../cache/caches.js';
import type { RedisConnection } from '../cache/redis-connection.js';
import type { Config } from '../config/load-config.js';
import { isPublicChain } from '../config/public-chain.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import type { MirrorWatcher } from '../hedera/progress/mirror-watcher.js';
import type { Runtime } from '../telemetry/runtime.js';
import { BudgetMetrics } from './budget-metrics.js';
import { budgetSummary } from './budget-notices.js';
import type { BudgetObserver } from './budget-observer.js';
import { HbarLimitService } from './hbar-limit-service.js';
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
  /** For reports, which only read it. */
  ledger: Pick<Ledger, 'status' | 'usages' | 'tallies' | 'ranking' | 'history'>;
  directory: PlanDirectory;
  policy: LimitPolicy;
  payers: Payers;
  /** How many transactions wait on this replica for holds to settle. */
  waiting(): number;
  /** False while the plans file holds an error. */
  plansCurrent(): boolean;
  /** Whether the mirror knows the operator and the window's spending has been read. It stays true. */
  ready(): boolean;
  /** Never throws: after an error, which is logged, the previous plans stay. */
  reloadPlans(): Promise<void>;
  /** One line that says what budget is in force. */
  summary(): string;
  /** Settles what it can quickly. Other replicas take over the rest. */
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
}

const PLANS_POLL_MS = 1000;

function ledgerFor({ config, runtime, redis }: Parts): Ledger {
  const { HBAR_RATE_LIMIT_DURATION: windowMs, HBAR_LEDGER_DIR: folder } = config;
  if (redis) return new RedisLedger(windowMs, redis);
  return folder === 'off' ? new MemoryLedger(windowMs, runtime.clock) : new FileLedger(windowMs, folder, runtime);
}

/** Private networks share a few chain ids and are often started afresh, so their first block tells them apart. */
async function networkName(chainId: number, mirror: MirrorNodeClient): Promise<string> {
  return isPublicChain(chainId) ? String(chainId) : `${chainId}-${(await mirror.earliestBlock()).hash.slice(2, 10)}`;
}

/** Waits for neither the mirror nor Redis. Rejects with a ConfigError if the plans cannot be used. */
// eslint-disable-next-line @typescript-eslint/require-await -- Its errors are rejections, as those of every other part.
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

  const goesOnAlone = config.HBAR_STORE_FAILURE === 'allow';
  const replica = new LedgerReplica({
    ...{ shared: ledger, windowMs, goesOnAlone, clock, logger },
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
      if (!replica.informed) replica.reportNow();
    },
    async prepare() {
      await payers.findOperator();
      if (file) recoveryGate.hasIncompleteFiles = !file.open(await networkName(config.CHAIN_ID, mirror));
    },
  });

  const notices = startNotices({ config, policy, hasPartner: directory.plans.fileHasPartner, mirror, redis, logger });
  const plansPoll = setInterval(() => plansWatcher.reloadIfChanged(), PLANS_POLL_MS);

  return {
    spending: new HbarLimitService({ replica, directory, policy, room, settler, metrics, shadow, goesOnAlone, logger }),
    ...{ ledger, directory, policy, payers },
    waiting: () => room.size,
    plansCurrent: () => plansWatcher.current,
    ready: () => settler.ready && replica.informed,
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
