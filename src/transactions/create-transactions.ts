import { Gauge } from 'prom-client';
import type { Spending } from '../budget/spending.js';
import type { RedisConnection } from '../cache/redis-connection.js';
import type { Chain } from '../chain/create-chain.js';
import type { Config } from '../config/load-config.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import { SDKClient } from '../hedera/sdk-client.js';
import { signerOf } from '../hedera/signer.js';
import { unlessUnavailable } from '../rpc/errors.js';
import type { Runtime } from '../telemetry/runtime.js';
import type { Traffic } from '../traffic/create-traffic.js';
import { sponsors } from './gas-terms.js';
import { Lane } from './lane.js';
import { MemoryPoolStore } from './memory-pool-store.js';
import { PoolView } from './pool-view.js';
import { Queues } from './queues.js';
import { RedisPoolStore } from './redis-pool-store.js';
import { TransactionIds } from './transaction-ids.js';
import { TransactionService } from './transaction-service.js';

/** At a stop, other replicas can take over what is in Redis, and nobody what is in memory. */
const GRACE_MS = { shared: 1000, alone: 15_000 };

export interface Transactions {
  view: PoolView;
  /** Absent when the relay is read-only. */
  service?: TransactionService;
  close(): Promise<void>;
}

interface Parts {
  config: Config;
  runtime: Runtime;
  redis?: RedisConnection;
  mirror: MirrorNodeClient;
  chain: Chain;
  traffic: Traffic;
  spending?: Spending;
}

export function createTransactions({ config, runtime, redis, mirror, chain, traffic, spending }: Parts): Transactions {
  const { clock, logger, registry } = runtime;
  const store = redis ? new RedisPoolStore(redis) : new MemoryPoolStore(clock);
  const queues = new Queues(store, clock, spending);
  const goesOnAlone = redis && config.HBAR_STORE_FAILURE === 'allow';
  const outageQueues = goesOnAlone ? new Queues(new MemoryPoolStore(clock), clock, spending) : undefined;
  const view = new PoolView(queues, outageQueues);
  const size: Gauge<'state'> = new Gauge({
    name: 'rpc_relay_txpool_transactions',
    help: 'Transactions in the pool that replicas share: pending, or queued behind a missing nonce',
    labelNames: ['state'],
    registers: [registry],
    collect: async () => {
      const counts = await view.counts().catch(unlessUnavailable);
      size.reset();
      if (counts) for (const state of ['pending', 'queued'] as const) size.set({ state }, counts[state]);
    },
  });

  const { operator, HEDERA_NETWORK: network } = config;
  if (!operator || !spending || network === 'devnet') return { view, close: () => Promise.resolve() };

  const signers = new Map(
    [operator, ...config.PAYMASTER_ACCOUNTS].map(({ accountId, key }) => [accountId, signerOf(key)]),
  );
  const consensus = new SDKClient({ network, signers, config }, runtime);
  const sponsorOf = sponsors(config, operator.accountId);
  const laneOver = (own: Queues): Lane => {
    const parts = {
      queues: own,
      spending,
      consensus,
      clock,
      logger,
      mirror: mirror.scoped({ urgent: true }),
      fees: chain.fees,
      ids: new TransactionIds(own.store, clock),
      onExecuted: () => chain.head.expire(),
    };
    return new Lane({ ...parts, config, sponsorOf });
  };
  const main = laneOver(queues);
  const outage = outageQueues && laneOver(outageQueues);
  return {
    view,
    service: new TransactionService({
      config,
      clock,
      main,
      outage,
      senderRefusal: (sender) => traffic.senderRefusal(sender),
    }),
    async close() {
      await Promise.all([
        main.pool.close(redis ? GRACE_MS.shared : GRACE_MS.alone),
        outage?.pool.close(GRACE_MS.alone),
      ]);
      await consensus.close();
    },
  };
}
