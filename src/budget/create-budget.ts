import type { Caches } from '../cache/caches.js';
import type { RedisConnection } from '../cache/redis-connection.js';
import type { Config } from '../config/load-config.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import type { Runtime } from '../telemetry/runtime.js';
import { Bookkeeper } from './bookkeeper.js';
import { BudgetMetrics } from './budget-metrics.js';
import { BudgetReports } from './budget-reports.js';
import { budgetSummary } from './budget-notices.js';
import { HbarLimitService } from './hbar-limit-service.js';
import { MemoryLedger } from './ledger/memory-ledger.js';
import { RedisLedger } from './ledger/redis-ledger.js';
import { LimitPolicy } from './limit-policy.js';
import { OutageShare } from './outage-share.js';
import { PlanDirectory } from './plans/plan-directory.js';
import { PlanEditor } from './plans/plan-editor.js';
import { PlansWatcher } from './plans/plans-watcher.js';
import { BooksReader } from './settlement/books-reader.js';
import { ChargeFinder } from './settlement/charge-finder.js';
import { Payers } from './settlement/payers.js';
import { Settler } from './settlement/settler.js';
import { startNotices } from './start-notices.js';
import { WaitingRoom } from './waiting-room.js';

export interface Budget {
  spending: HbarLimitService;
  reports: BudgetReports;
  plans: PlanEditor;
  /** Whether the mirror knows the operator and the window's books have been read. It stays true. */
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
}

const PLANS_POLL_MS = 1000;

/** Waits for neither the mirror nor Redis. Rejects with a ConfigError if the plans cannot be used. */
// eslint-disable-next-line @typescript-eslint/require-await -- Its errors are rejections, as those of every other part.
export async function createBudget({ config, runtime, redis, caches, ...parts }: Parts): Promise<Budget> {
  const { logger, clock, registry } = runtime;
  const { operator, HBAR_RATE_LIMIT_DURATION: windowMs, HBAR_SHADOW_MODE: shadow } = config;
  if (!operator) throw new Error('A budget needs an operator');
  const mirror = parts.mirror.scoped({ urgent: true });
  const paymasters = new Set(config.PAYMASTER_ACCOUNTS.map(({ accountId }) => accountId));
  paymasters.delete(operator.accountId);
  const payers = new Payers([operator.accountId, ...paymasters], mirror, clock);

  const policy = new LimitPolicy(config);
  const directory = new PlanDirectory({ config, caches, clock, operatorAddress: () => payers.operatorAddress });
  const watcher = new PlansWatcher(config.HBAR_SPENDING_PLANS_CONFIG, (plans) => directory.useFile(plans), logger);

  const ledger = redis ? new RedisLedger(windowMs, redis) : new MemoryLedger(windowMs, clock);
  const outage = redis && config.HBAR_STORE_FAILURE === 'allow' ? new OutageShare(windowMs, clock) : undefined;
  const room = new WaitingRoom(config.HBAR_HOLD_WAIT_MS);
  const wake = (): void => room.wake();
  const reports = new BudgetReports({ config, ledger, directory, policy });
  const gauges = { waiting: () => room.size, plansCurrent: () => watcher.current };
  const metrics = new BudgetMetrics({ registry, reports, payers, shadow, ...gauges });

  const ledgers = outage ? [ledger, outage.ledger] : [ledger];
  const settler = new Settler({
    ledgers,
    finder: new ChargeFinder(mirror, payers, runtime),
    metrics,
    onRoom: wake,
    logger,
  });
  const reader = new BooksReader({ ledger, mirror, payers, config, clock });
  const bookkeeper = new Bookkeeper({ ledger, outage, reader, payers, metrics, onRead: wake, logger });

  const notices = startNotices({ config, policy, hasPartner: directory.plans.fileHasPartner, mirror, redis, logger });
  const plansPoll = setInterval(() => watcher.reloadIfChanged(), PLANS_POLL_MS);

  return {
    spending: new HbarLimitService({ ledger, outage, directory, policy, room, settler, bookkeeper, shadow, logger }),
    reports,
    plans: new PlanEditor(directory, clock),
    ready: () => bookkeeper.ready,
    reloadPlans() {
      watcher.reload();
      return Promise.resolve();
    },
    summary: () => budgetSummary(config, policy, directory.plans.fromFile.size),
    async close() {
      clearInterval(plansPoll);
      notices.stop();
      bookkeeper.stop();
      room.close();
      await settler.close();
    },
  };
}
