// This folder sends users' transactions to Hedera. `TransactionService` validates a transaction (`precheck/`) and adds
// it to its sender's queue. The queues together form the pool (`pool/`), which replicas share through a store
// (`store/`). A pure state machine decides each queue's next action. The worker (`submit/`) performs those actions: it
// reserves the fee in the budget, sends the transaction to a node, and waits for the outcome.
import { Gauge } from 'prom-client';
import type { HbarLimitService } from '../budget/hbar-limit-service.js';
import type { RedisConnection } from '../cache/redis-connection.js';
import type { Chain } from '../chain/create-chain.js';
import type { Config } from '../config/load-config.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import type { Consensus } from '../hedera/consensus.js';
import { NodeWatch } from '../hedera/nodes/node-watch.js';
import type { MirrorWatcher } from '../hedera/progress/mirror-watcher.js';
import { SDKClient } from '../hedera/sdk-client.js';
import { payerSigners, type Signer } from '../hedera/signer.js';
import { unlessUnavailable } from '../rpc/errors.js';
import type { Runtime } from '../telemetry/runtime.js';
import type { Traffic } from '../traffic/create-traffic.js';
import { poolMetrics } from './pool-metrics.js';
import { PoolView } from './pool/pool-view.js';
import { Pool } from './pool/pool.js';
import { sponsors } from './precheck/gas-terms.js';
import type { SendObserver } from './send-observer.js';
import { LegacyQueues } from './store/legacy-queues.js';
import { MemoryPoolStore } from './store/memory-pool-store.js';
import type { PoolStore } from './store/pool-store.js';
import { RedisPoolStore } from './store/redis-pool-store.js';
import { Congestion } from './submit/congestion.js';
import { Leases } from './submit/leases.js';
import { TransactionIds } from './submit/transaction-ids.js';
import { TransactionReader } from './submit/transaction-reader.js';
import { Worker } from './submit/worker.js';
import { TransactionService } from './transaction-service.js';

/**
 * How long a stopping relay waits for its queued transactions to finish. Without Redis no other replica can take them
 * over, so it waits longer.
 */
const GRACE_MS = { shared: 1000, alone: 15_000 };

export interface Transactions {
  view: PoolView;
  /** Absent when the relay is read-only. */
  service?: TransactionService;
  /** Loads the Hedera SDK and the list of consensus nodes ahead of time, so that the first send is not slow. */
  connect?: () => Promise<void>;
  /** The health of the consensus nodes. Absent when the relay is read-only, or does not reach nodes over gRPC. */
  nodes?: Pick<NodeWatch, 'status'>;
  /** Stops sending. First waits up to `graceMs` for this replica's transaction queues to empty. */
  close(graceMs?: number): Promise<void>;
}

interface Parts {
  config: Config;
  runtime: Runtime;
  redis?: RedisConnection;
  mirror: MirrorNodeClient;
  watcher: MirrorWatcher;
  chain: Chain;
  traffic: Traffic;
  spending?: HbarLimitService;
  observer?: SendObserver;
  /** Signs for the operator, if the operator's key is not in the settings. */
  signer?: Signer;
  /** The simulation and the development node pass these in, to replace Redis and the Hedera SDK client. */
  store?: PoolStore;
  consensus?: Consensus & { close(): Promise<void> };
}

export function createTransactions(parts: Parts): Transactions {
  const { config, runtime, redis, mirror, watcher, chain, traffic, spending, observer } = parts;
  const { clock, logger, registry } = runtime;
  const store = parts.store ?? (redis ? new RedisPoolStore(redis) : new MemoryPoolStore(clock));
  const pool = new Pool(store, clock, config.HBAR_STORE_FAILURE === 'allow');
  const view = new PoolView(pool);
  pool.events.on('change', (sender, effects) => observer?.changed(sender, effects));
  const size: Gauge<'state'> = new Gauge({
    name: 'rpc_relay_txpool_transactions',
    help: 'Transactions in the pool that replicas share: pending, or queued behind a missing nonce',
    labelNames: ['state'],
    aggregator: 'max',
    registers: [registry],
    collect: async () => {
      const counts = await view.counts().catch(unlessUnavailable);
      size.reset();
      if (counts) for (const state of ['pending', 'queued'] as const) size.set({ state }, counts[state]);
    },
  });

  const { operator, HEDERA_NETWORK: network } = config;
  if (!operator || !spending || network === 'devnet') return { view, close: () => Promise.resolve() };
  poolMetrics(pool, runtime);

  const signers = payerSigners(config, parts.signer);
  const consensus = parts.consensus ?? new SDKClient({ network, signers, config, mirror }, runtime);
  const nodes =
    consensus instanceof SDKClient ? new NodeWatch(consensus, config.SDK_GRPC_DEADLINE, runtime) : undefined;
  const shared = {
    pool,
    reader: new TransactionReader(pool),
    spending,
    consensus,
    watcher,
    congestion: new Congestion(clock),
    config,
    clock,
    logger,
    observer,
    mirror: mirror.scoped({ urgent: true }),
    fees: chain.fees,
    ids: new TransactionIds(store, clock),
    sponsorOf: sponsors(config, operator.accountId),
    payers: new Set(signers.keys()),
    onExecuted: () => chain.head.expire(),
  };
  const worker = new Worker(shared);
  const leases = new Leases({ pool, logger, legacy: redis && new LegacyQueues(redis, clock) });
  return {
    view,
    service: new TransactionService({ ...shared, senderRefusal: (...who) => traffic.senderRefusal(...who) }),
    connect: () => consensus.connect(),
    nodes,
    async close(graceMs) {
      nodes?.close();
      // While Redis is down, no other replica can take the queues over.
      await leases.drain(graceMs ?? ((await redis?.answers()) ? GRACE_MS.shared : GRACE_MS.alone));
      worker.stop();
      await leases.handOver({ shared: redis !== undefined });
      await consensus.close();
    },
  };
}
