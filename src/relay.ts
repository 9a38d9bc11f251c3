import { adminRoutes } from './admin/admin-routes.js';
import { createBudget, type Budget } from './budget/create-budget.js';
import { Caches } from './cache/caches.js';
import { RedisConnection } from './cache/redis-connection.js';
import { createChain, type Chain } from './chain/create-chain.js';
import { unknownPlanWarnings } from './config/keys/unknown-plans.js';
import type { Config } from './config/load-config.js';
import { MirrorNodeClient } from './hedera/mirror-node-client.js';
import { MirrorPool } from './hedera/mirror/mirror-pool.js';
import { MirrorWatcher } from './hedera/progress/mirror-watcher.js';
import { History } from './history/history.js';
import { recorder } from './history/recorder.js';
import { adminMethods } from './methods/families/admin-methods.js';
import { AnswerCache } from './methods/answer-cache.js';
import { MethodTable, type RunByName } from './methods/method-table.js';
import type { Method } from './methods/method.js';
import { readMethods } from './methods/families/read-methods.js';
import type { ReadParts } from './methods/read-parts.js';
import { sendMethods, type SendParts } from './methods/families/send-methods.js';
import { sponsorshipMethod, type SponsorshipParts } from './methods/families/sponsorship-method.js';
import { subscriptionMethods } from './methods/families/subscription-methods.js';
import { PayerWatch } from './reports/payer-watch.js';
import { watchBudget } from './reports/watch-budget.js';
import { composeCall } from './server/calls/call.js';
import { createApp } from './server/http/create-app.js';
import { limitRequests } from './server/calls/limit-requests.js';
import { listen } from './server/http/listen.js';
import { MemoryBudget } from './server/memory-budget.js';
import { loadPlugin } from './server/plugins/load-plugin.js';
import { pluginHooks, withPluginMethods } from './server/plugins/plugin-parts.js';
import type { Plugin } from './server/plugins/plugin.js';
import { rpcOverHttp } from './server/http/rpc-over-http.js';
import { runMethod } from './server/calls/run-method.js';
import type { RunningRelay } from './server/running-relay.js';
import { statusRoutes } from './server/http/status-routes.js';
import { serveWebSocket } from './server/websocket/serve-websocket.js';
import { sponsorshipCheck } from './sponsorship/sponsorship-check.js';
import type { Runtime } from './telemetry/runtime.js';
import { createTraffic, type Traffic } from './traffic/create-traffic.js';
import { createTransactions } from './transactions/create-transactions.js';
import type { PendingView } from './transactions/pending-view.js';

/** What lasts as long as the relay does, since it remembers nothing of the chain. */
export interface Base {
  config: Config;
  runtime: Runtime;
  redis?: RedisConnection;
  mirror: MirrorNodeClient;
  traffic: Traffic;
  observer: ReturnType<typeof recorder>;
  run: RunByName;
  /**
   * Builds the chain's parts anew behind the listening server, for a chain whose past has changed. Subscriptions go on
   * from the block `head`. Hedera's blocks are final, so only a development node calls this.
   */
  rewire(head: bigint): Promise<void>;
}

/** Everything that remembers the chain: caches, the budget, queues and nonces, and the methods that use them. */
export interface ChainParts {
  chain: Chain;
  budget?: Budget;
  /** It must be the same object after a `rewire`. */
  pending: PendingView;
  methods: Method[];
  answers: AnswerCache;
  /** Loads what a send needs. */
  connect?: () => Promise<void>;
  close(): Promise<void>;
}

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

async function wireChain({ config, runtime, redis, mirror, traffic, observer, run }: Base): Promise<ChainParts> {
  const caches = new Caches(redis, runtime);
  const chain = createChain({ config, runtime, mirror, caches });
  const watcher = new MirrorWatcher(mirror, runtime.clock);
  const budget = config.operator && (await createBudget({ config, runtime, redis, caches, mirror, watcher, observer }));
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
  });
  const { service, view: pending, connect } = transactions;
  const answers = new AnswerCache(chain.head, runtime.clock);
  caches.track(answers);
  const checkSponsorship = spending && sponsorshipCheck({ config, mirror, fees: chain.fees, traffic, spending });
  return {
    ...{ chain, budget, pending, answers, connect },
    methods: builtInMethods(
      { config, runtime, chain, caches, pending },
      { config, service, view: pending, run, checkSponsorship },
    ),
    close: () => transactions.close().finally(() => budget?.close()),
  };
}

/** The one place where the parts are wired together. */
export async function createRelay(config: Config, runtime: Runtime, wire = wireChain): Promise<RunningRelay> {
  // Parts close in the reverse of the order they started in, also when a later one fails to start.
  const started: { close(): unknown }[] = [];
  const own = <Part extends { close(): unknown }>(part: Part): Part => {
    started.unshift(part);
    return part;
  };
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> =>
    (closing ??= (async () => {
      for (const part of started) {
        try {
          await part.close();
        } catch (err) {
          runtime.logger.error({ err }, 'A part of the relay did not stop cleanly');
        }
      }
    })());

  try {
    const redis = config.REDIS_ENABLED ? own(await RedisConnection.open(config, runtime)) : undefined;
    const mirrors = own(new MirrorPool(config, runtime));
    const mirror = new MirrorNodeClient(mirrors);

    const plugins: Plugin[] = [];
    for (const entry of config.RELAY_PLUGINS) {
      const plugin = await loadPlugin(entry, { runtime, redis });
      plugins.push(plugin);
      own({ close: () => plugin.close?.() });
    }

    const planTier =
      config.operator &&
      (async (id: string) => {
        const plan = await parts.budget?.directory.findById(id);
        return plan?.source === 'automatic' ? undefined : plan?.subscriptionTier;
      });
    const stores = new Map(plugins.flatMap(({ rateLimitStores = {} }) => Object.entries(rateLimitStores)));
    const traffic = own(await createTraffic({ config, runtime, redis, planTier, stores }));

    const history = own(new History(redis, runtime));
    const base: Base = {
      ...{ config, runtime, redis, mirror, traffic, observer: recorder(history) },
      run: (name, params, call) => table.runByName(name, params, call),
      async rewire(head) {
        await parts.close();
        parts = await wire(base);
        table.replace(withPluginMethods(parts.methods, plugins), parts.answers);
        sockets?.rewind(head);
      },
    };
    let parts = await wire(base);
    own({ close: () => parts.close() });
    const { budget: first } = parts;
    if (first) watchBudget({ config, registry: runtime.registry, budget: () => parts.budget ?? first });
    if (first && planTier) {
      const exists = async (id: string): Promise<boolean> => (await planTier(id)) !== undefined;
      // Redis reports its own outage.
      void unknownPlanWarnings(traffic.access.list.keys.values(), first.directory.plans.fromFile, exists).then(
        (warnings) => warnings.forEach((warning) => runtime.logger.warn(warning)),
        () => undefined,
      );
    }
    const payers = own(new PayerWatch(config, mirror, runtime));
    const table = new MethodTable(withPluginMethods(parts.methods, plugins), parts.answers);
    const methods = table.within(['*']);
    const unknown = config.BATCH_REQUESTS_DISALLOWED_METHODS.filter((name) => !methods.has(name));
    if (unknown.length > 0)
      runtime.logger.warn({ unknown }, 'BATCH_REQUESTS_DISALLOWED_METHODS names methods that are not served');
    const timeoutMs = config.SERVER_REQUEST_TIMEOUT_MS;
    const hooks = plugins.flatMap((plugin) => pluginHooks(plugin, { methods, timeoutMs }));
    const handle = composeCall([limitRequests(traffic), ...hooks], runMethod(table, timeoutMs));
    const served = { config, runtime, table, handle, traffic, memory: new MemoryBudget() };

    let connected = parts.connect === undefined;
    // Once ready, it stays so through an outage: that strikes every replica, and callers should get its clear errors.
    const ready = (): boolean =>
      !closing &&
      connected &&
      (parts.budget?.ready() ?? mirrors.status().some(({ blockNumber }) => blockNumber !== undefined));
    const app = createApp({
      rpc: config.RPC_HTTP_ENABLED ? rpcOverHttp(served) : undefined,
      routers: [
        statusRoutes({ registry: runtime.registry, ready, methods: table.within(config.RPC_HTTP_API) }),
        adminRoutes({
          config, runtime, traffic, mirrors, redis, payers, history, pending: parts.pending,
          get budget() {
            return parts.budget;
          },
        }),
      ],
      middleware: plugins.flatMap(({ middleware = [] }) => middleware),
      logger: runtime.logger,
    });
    const serve = app.callback();
    const http = own(await listen((request, response) => void serve(request, response), config, 'SERVER_PORT'));
    const sockets =
      config.RPC_WS_ENABLED === false
        ? undefined
        : own(await serveWebSocket(http, { ...served, mirror, pending: parts.pending, chain: () => parts.chain }));
    // Only now, so that the relay is live sooner. Loading holds up every request, so it is not ready before.
    parts.connect?.().then(
      () => (connected = true),
      (err: unknown) => runtime.logger.error({ err }, 'The Hedera SDK could not be loaded'),
    );
    return {
      url: http.url,
      webSocketUrl: sockets?.url,
      budgetSummary: parts.budget?.summary() ?? 'none needed, since the relay is read-only',
      reloadPlans: async () => parts.budget?.reloadPlans(),
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
