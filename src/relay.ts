import { adminRoutes } from './admin/admin-routes.js';
import { createBudget } from './budget/create-budget.js';
import { Caches } from './cache/caches.js';
import { RedisConnection } from './cache/redis-connection.js';
import { createChain } from './chain/create-chain.js';
import type { Config } from './config/load-config.js';
import { MirrorNodeClient } from './hedera/mirror-node-client.js';
import { MirrorPool } from './hedera/mirror/mirror-pool.js';
import { adminMethods } from './methods/admin-methods.js';
import { AnswerCache } from './methods/answer-cache.js';
import { MethodTable } from './methods/method-table.js';
import { readMethods } from './methods/read-methods.js';
import { sendMethods } from './methods/send-methods.js';
import { subscriptionMethods } from './methods/subscription-methods.js';
import { composeCall } from './server/call.js';
import { createApp } from './server/create-app.js';
import { limitRequests } from './server/limit-requests.js';
import { listen } from './server/listen.js';
import { rpcOverHttp } from './server/rpc-over-http.js';
import { runMethod } from './server/run-method.js';
import type { RunningRelay } from './server/running-relay.js';
import { statusRoutes } from './server/status-routes.js';
import { serveWebSocket } from './server/websocket/serve-websocket.js';
import type { Runtime } from './telemetry/runtime.js';
import { createTraffic } from './traffic/create-traffic.js';
import { createTransactions } from './transactions/create-transactions.js';

/** The one place where the parts are wired together. */
export async function createRelay(config: Config, runtime: Runtime): Promise<RunningRelay> {
  // Parts close in the reverse of the order they started in, also when a later one fails to start.
  const started: { close(): unknown }[] = [];
  const own = <Part extends { close(): unknown }>(part: Part): Part => {
    started.unshift(part);
    return part;
  };
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> =>
    (closing ??= (async () => {
      for (const part of started) await part.close();
    })());

  try {
    const redis = config.REDIS_ENABLED ? own(await RedisConnection.open(config, runtime)) : undefined;
    const caches = new Caches(redis, runtime);
    const mirrors = own(new MirrorPool(config, runtime));
    const mirror = new MirrorNodeClient(mirrors);

    const chain = createChain({ config, runtime, mirror, caches });
    const budget = config.operator && own(await createBudget({ config, runtime, redis, caches, mirror }));
    const planTier =
      budget &&
      (async (id: string) => {
        const { plan } = (await budget.reports.plan({ id })) ?? {};
        return plan?.source === 'automatic' ? undefined : plan?.subscriptionTier;
      });
    const traffic = own(await createTraffic({ config, runtime, redis, planTier }));
    const spending = budget?.spending;
    const transactions = own(createTransactions({ config, runtime, redis, mirror, chain, traffic, spending }));

    const answers = new AnswerCache(chain.head, runtime.clock);
    caches.track(answers);
    const pending = transactions.view;
    const reads = [...readMethods({ config, runtime, chain, caches, pending }), ...subscriptionMethods(config)];
    const table = new MethodTable([...reads, ...sendMethods(config, transactions), ...adminMethods(config)], answers);
    const handle = composeCall([limitRequests(traffic)], runMethod(table, config.SERVER_REQUEST_TIMEOUT_MS));

    // Once ready, it stays so through an outage: that strikes every replica, and callers should get its clear errors.
    const ready = (): boolean =>
      !closing && (budget?.ready() ?? mirrors.status().some(({ blockNumber }) => blockNumber !== undefined));
    const app = createApp({
      rpc: config.RPC_HTTP_ENABLED ? rpcOverHttp({ config, runtime, table, handle, traffic }) : undefined,
      routers: [
        statusRoutes({ registry: runtime.registry, ready, methods: table.within(config.RPC_HTTP_API) }),
        adminRoutes({ config, runtime, traffic }),
      ],
      middleware: [],
      logger: runtime.logger,
    });
    const serve = app.callback();
    const http = own(await listen((request, response) => void serve(request, response), config, 'SERVER_PORT'));
    const sockets =
      config.RPC_WS_ENABLED === false
        ? undefined
        : own(await serveWebSocket(http, { config, runtime, table, handle, traffic, chain, mirror, pending }));
    return {
      url: http.url,
      webSocketUrl: sockets?.url,
      budgetSummary: budget?.summary() ?? 'none needed, since the relay is read-only',
      reloadPlans: async () => budget?.reloadPlans(),
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
