// This folder helps `relay.ts` put the relay together. This file builds the parts that hold chain state, such as
// caches, as one group. The development node can then replace them all when it rolls the chain back
// (`current-chain.ts`).
import { createBudget, type Budget } from '../budget/create-budget.js';
import { Caches } from '../cache/caches.js';
import type { RedisConnection } from '../cache/redis-connection.js';
import type { BlockCache } from '../chain/blocks/block-cache.js';
import { createChain, type Chain } from '../chain/create-chain.js';
import type { Config } from '../config/load-config.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import { MirrorWatcher } from '../hedera/progress/mirror-watcher.js';
import type { Signer } from '../hedera/signer.js';
import { AnswerCache } from '../methods/answer-cache.js';
import { adminMethods } from '../methods/families/admin-methods.js';
import { readMethods } from '../methods/families/read-methods.js';
import { sendMethods, type SendParts } from '../methods/families/send-methods.js';
import { sponsorshipMethod, type SponsorshipParts } from '../methods/families/sponsorship-method.js';
import { subscriptionMethods } from '../methods/families/subscription-methods.js';
import type { RunByName } from '../methods/method-table.js';
import type { Method } from '../methods/method.js';
import type { ReadParts } from '../methods/read-parts.js';
import { mirrorState } from '../simulate/mirror-state.js';
import type { Simulations } from '../simulate/simulations.js';
import type { Runtime } from '../telemetry/runtime.js';
import type { Traffic } from '../traffic/create-traffic.js';
import { createTransactions, type Transactions } from '../transactions/create-transactions.js';
import type { recorder } from '../transactions/history/recorder.js';
import type { PendingView } from '../transactions/pending-view.js';
import { sponsorshipCheck } from '../transactions/sponsorship-check.js';
import type { UsageParts } from '../usage/create-usage.js';
import { openReadOnlyPlans, type ReadOnlyPlans } from './read-only-plans.js';

/** The parts that hold no chain state, and so last as long as the relay does. */
export interface Base {
  config: Config;
  runtime: Runtime;
  redis?: RedisConnection;
  blockCache?: BlockCache;
  mirror: MirrorNodeClient;
  traffic: Traffic;
  usage: UsageParts;
  observer: ReturnType<typeof recorder>;
  /** Signs for the operator, if the operator's key is not in the settings. */
  signer?: Signer;
  /** The threads that simulate calls. Absent without SIMULATION_ENABLED. */
  simulations?: Simulations;
  run: RunByName;
  /**
   * Rebuilds the chain parts while the server keeps listening, after the chain's history has changed. Subscriptions
   * that are past block `head` move back to it. Those that are before block `first`, the start of a new fork, skip
   * ahead to it. Hedera's blocks are final, so only the development node calls this.
   */
  rewire(head: bigint, first: bigint): Promise<void>;
}

/** The parts that hold chain state: the caches, the budget, the transaction pool, and the methods that use them. */
export interface ChainParts {
  chain: Chain;
  budget?: Budget;
  /** The spending plans of a relay that has no `budget`. */
  readOnlyPlans?: ReadOnlyPlans;
  /**
   * A view of the transaction pool. It must stay the same object when the development node rebuilds the other parts,
   * because subscriptions and the admin routes keep a reference to it.
   */
  pending: PendingView;
  methods: Method[];
  answers: AnswerCache;
  /**
   * Loads the Hedera SDK and the list of consensus nodes ahead of the first send. Absent if there is nothing to load.
   */
  connect?: () => Promise<void>;
  nodes?: Transactions['nodes'];
  close(): Promise<void>;
}

export type WireChain = (base: Base) => Promise<ChainParts>;

/** The methods that every relay serves. */
export function builtInMethods(reads: ReadParts, sends: SendParts & SponsorshipParts): Method[] {
  const { config } = reads;
  return [
    ...readMethods(reads),
    ...subscriptionMethods(config),
    ...sendMethods(sends),
    sponsorshipMethod(sends),
    ...adminMethods(config),
  ];
}

/** Builds the chain parts for a network that the relay reaches through its mirror and consensus nodes. */
export async function wireChain(base: Base): Promise<ChainParts> {
  const { config, runtime, redis, mirror, traffic, observer, signer, run, blockCache } = base;
  const caches = new Caches(redis, runtime);
  const chain = createChain({ config, runtime, mirror, caches, blockCache });
  const watcher = new MirrorWatcher(mirror, runtime.clock);
  const usageStore = base.usage.localStore;
  const budget =
    config.operator && (await createBudget({ config, runtime, redis, caches, mirror, watcher, observer, usageStore }));
  const readOnlyPlans = budget ? undefined : openReadOnlyPlans(config, runtime, caches);
  const spending = budget?.spending;
  const transactions = createTransactions({
    config,
    runtime,
    redis,
    mirror,
    watcher,
    chain,
    traffic,
    spending,
    observer,
    signer,
  });
  const { service, view: pending, connect, nodes } = transactions;
  const answers = new AnswerCache(chain.head, runtime.clock);
  caches.track(answers);
  const checkSponsorship = spending && sponsorshipCheck({ config, mirror, fees: chain.fees, traffic, spending });
  const simulate = base.simulations?.on(chain, mirrorState(mirror));
  return {
    chain,
    budget,
    readOnlyPlans,
    pending,
    answers,
    connect,
    nodes,
    methods: builtInMethods(
      { config, runtime, chain, caches, pending, simulate, traffic },
      { config, service, view: pending, run, checkSponsorship },
    ),
    close: () => transactions.close().finally(() => (budget ?? readOnlyPlans)?.close()),
  };
}
