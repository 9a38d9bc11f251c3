import { adminRoutes } from './admin/admin-routes.js';
import { PayerWatch } from './budget/reports/payer-watch.js';
import { watchBudget } from './budget/reports/watch-budget.js';
import { withRefusalCounts } from './budget/usage-rows.js';
import { RedisConnection } from './cache/redis-connection.js';
import { BlockCache } from './chain/blocks/block-cache.js';
import { unknownPlanWarnings } from './config/keys/unknown-plans.js';
import type { Config } from './config/load-config.js';
import { MirrorNodeClient } from './hedera/mirror-node-client.js';
import { MirrorPool } from './hedera/mirror/mirror-pool.js';
import { SignerWatch } from './hedera/signing/signer-watch.js';
import { composeCall } from './server/calls/call.js';
import { limitRequests } from './server/calls/limit-requests.js';
import { runMethod } from './server/calls/run-method.js';
import { traceCalls } from './server/calls/trace-calls.js';
import { createApp } from './server/http/create-app.js';
import { listen } from './server/http/listen.js';
import { rpcOverHttp } from './server/http/rpc-over-http.js';
import { statusRoutes } from './server/http/status-routes.js';
import { MemoryBudget } from './server/memory-budget.js';
import { loadPlugin } from './server/plugins/load-plugin.js';
import { operatorSigner } from './server/plugins/operator-signer.js';
import { pluginHooks } from './server/plugins/plugin-parts.js';
import type { Plugin } from './server/plugins/plugin.js';
import type { RunningRelay } from './server/running-relay.js';
import { serveWebSocket } from './server/websocket/serve-websocket.js';
import type { Runtime } from './telemetry/runtime.js';
import { isTracingOn } from './telemetry/tracing.js';
import { createTraffic, type Traffic } from './traffic/create-traffic.js';
import { History } from './transactions/history/history.js';
import { recorder } from './transactions/history/recorder.js';
import { withSpans } from './transactions/send-spans.js';
import { createUsage } from './usage/create-usage.js';
import { wireChain, type WireChain } from './wiring/chain-parts.js';
import { CurrentChain } from './wiring/current-chain.js';
import { Shutdown } from './wiring/shutdown.js';
import { usageNames } from './wiring/usage-names.js';

/** Warns about API keys and settings that name a plan or a method which does not exist. */
function warnOfUnknownNames(config: Config, { logger }: Runtime, traffic: Traffic, chain: CurrentChain): void {
  const { budget } = chain.parts;
  if (budget) {
    const exists = async (id: string): Promise<boolean> => (await chain.planTier(id)) !== undefined;
    // A failure here means that Redis is down, which the Redis connection logs by itself.
    void unknownPlanWarnings(traffic.access.list.keys.values(), budget.directory.plans.fromFile, exists).then(
      (warnings) => warnings.forEach((warning) => logger.warn(warning)),
      () => undefined,
    );
  }
  const methods = chain.table.within(['*']);
  const unknown = config.BATCH_REQUESTS_DISALLOWED_METHODS.filter((name) => !methods.has(name));
  if (unknown.length > 0)
    logger.warn({ unknown }, 'BATCH_REQUESTS_DISALLOWED_METHODS names methods that are not served');
}

/** Starts the relay's parts in order, and registers each with `shutdown`. */
async function startParts(
  config: Config,
  runtime: Runtime,
  wire: WireChain,
  shutdown: Shutdown,
): Promise<RunningRelay> {
  const { logger, registry } = runtime;

  // Connections to Redis and the mirrors.
  const redis = config.REDIS_ENABLED ? shutdown.add(await RedisConnection.open(config, runtime)) : undefined;
  const blockCache = await BlockCache.open(config, runtime);
  if (blockCache) shutdown.add(blockCache);
  const mirrors = shutdown.add(new MirrorPool(config, runtime));
  const mirror = new MirrorNodeClient(mirrors);

  // Plugins.
  const plugins: Plugin[] = [];
  for (const entry of config.RELAY_PLUGINS) {
    const plugin = await loadPlugin(entry, { runtime, redis });
    plugins.push(plugin);
    shutdown.add({ close: () => plugin.close?.() });
  }
  const signer = operatorSigner(config, plugins, runtime);
  const signerWatch = shutdown.add(new SignerWatch(signer, runtime));
  // Check this after the plugins have loaded, because a plugin may register the OpenTelemetry SDK.
  const isTraced = isTracingOn();

  // Callers and request limits. An API key's limits depend on the tier of its spending plan, which `chain` looks up.
  const chain = new CurrentChain(wire, plugins);
  const { planTier } = chain;
  const stores = new Map(plugins.flatMap(({ rateLimitStores = {} }) => Object.entries(rateLimitStores)));
  const usage = shutdown.add(createUsage(config, runtime, redis));
  const traffic = shutdown.add(await createTraffic({ config, runtime, redis, planTier, stores, usage: usage.counter }));

  // Simulation. Its threads start, and load the EVM, only when a client first asks for a simulation.
  const simulations = config.SIMULATION_ENABLED
    ? shutdown.add(new (await import('./simulate/simulations.js')).Simulations(config))
    : undefined;

  // The parts that hold chain state: caches, the budget, the transaction pool and the methods.
  const history = shutdown.add(new History(redis, runtime));
  const recording = withRefusalCounts(recorder(history), usage.counter);
  const observer = isTraced ? withSpans(recording) : recording;
  await shutdown
    .add(chain)
    .start({ config, runtime, redis, blockCache, mirror, traffic, usage, signer, observer, simulations });
  const { table } = chain;
  const { budget, pending, connect, nodes } = chain.parts;
  if (budget) watchBudget({ config, registry, budget: () => chain.parts.budget ?? budget });
  const payers = shutdown.add(new PayerWatch(config, mirror, runtime, signer));
  warnOfUnknownNames(config, runtime, traffic, chain);

  // The pipeline of one JSON-RPC call, which HTTP and WebSocket share.
  const timeoutMs = config.SERVER_REQUEST_TIMEOUT_MS;
  const hooks = plugins.flatMap((plugin) => pluginHooks(plugin, { methods: table.within(['*']), timeoutMs }));
  const steps = [...(isTraced ? [traceCalls] : []), limitRequests(traffic, usage.counter), ...hooks];
  const handle = composeCall(steps, runMethod(table, traffic, timeoutMs));
  const served = { config, runtime, table, handle, traffic, memory: new MemoryBudget() };

  // Once ready, the relay stays ready through an outage of Redis or the mirror. Such an outage affects all replicas, so
  // a load balancer would have none left, and callers would get its generic error instead of the relay's explanation.
  let isSdkLoaded = connect === undefined;
  const hasReadMirror = (): boolean =>
    chain.parts.budget?.ready() ?? mirrors.status().some(({ blockNumber }) => blockNumber !== undefined);
  // A relay that starts with a wrong key does not become ready, so that a rolling update keeps the working replicas.
  const canSign = (): boolean => payers.isVerified && signerWatch.isVerified;
  const ready = (): boolean => !shutdown.hasBegun && isSdkLoaded && hasReadMirror() && canSign();

  // The HTTP server.
  const adminParts = {
    config,
    runtime,
    traffic,
    mirrors,
    redis,
    payers,
    history,
    usage: { reader: usage.reader, nameOf: usageNames(traffic, chain) },
    pending,
    nodes,
    signer: signerWatch,
    get budget() {
      return chain.parts.budget;
    },
  };
  const app = createApp({
    rpc: config.RPC_HTTP_ENABLED ? rpcOverHttp(served) : undefined,
    routers: [statusRoutes({ registry, ready, methods: table.within(config.RPC_HTTP_API) }), adminRoutes(adminParts)],
    middleware: plugins.flatMap(({ middleware = [] }) => middleware),
    origins: config.CORS_ALLOWED_ORIGINS,
    logger,
  });
  const serve = app.callback();
  const http = shutdown.add(await listen((request, response) => void serve(request, response), config, 'SERVER_PORT'));

  // The WebSocket server.
  const sockets =
    config.RPC_WS_ENABLED === false
      ? undefined
      : shutdown.add(await serveWebSocket(http, { ...served, mirror, pending, chain: () => chain.parts.chain }));
  chain.onRewired = (head, first) => sockets?.rewind(head, first);

  // The Hedera SDK loads last, so that the liveness check answers sooner. Loading blocks the event loop, so the relay
  // is not ready until the SDK has loaded.
  connect?.().then(
    () => (isSdkLoaded = true),
    (err: unknown) => logger.error({ err }, 'The Hedera SDK could not be loaded'),
  );

  return {
    url: http.url,
    webSocketUrl: sockets?.url,
    budgetSummary: budget?.summary() ?? 'none needed, since the relay is read-only',
    reloadPlans: async () => (chain.parts.budget ?? chain.parts.readOnlyPlans)?.reloadPlans(),
    close: () => shutdown.run(),
  };
}

/**
 * Starts a relay. If one part fails to start, the parts that have started are closed. The development node passes its
 * own `wire`, to serve a local chain instead of a Hedera network.
 */
export async function createRelay(
  config: Config,
  runtime: Runtime,
  wire: WireChain = wireChain,
): Promise<RunningRelay> {
  const shutdown = new Shutdown(runtime.logger);
  try {
    return await startParts(config, runtime, wire, shutdown);
  } catch (error) {
    await shutdown.run();
    throw error;
  }
}
