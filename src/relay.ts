import { adminRoutes } from './admin/admin-routes.js';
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
import { composeCall } from './server/call.js';
import { createApp } from './server/create-app.js';
import { limitRequests } from './server/limit-requests.js';
import { listen } from './server/listen.js';
import { rpcOverHttp } from './server/rpc-over-http.js';
import { runMethod } from './server/run-method.js';
import { statusRoutes } from './server/status-routes.js';
import type { Runtime } from './telemetry/runtime.js';
import { createTraffic } from './traffic/create-traffic.js';
import type { PendingView } from './transactions/pending-view.js';

export interface RunningRelay {
  /** Where JSON-RPC is served, such as `http://127.0.0.1:7546`. */
  url: string;
  /** Stops taking requests, finishes or hands over what is in flight, and lets go of every socket and timer. */
  close(): Promise<void>;
}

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
    const traffic = own(await createTraffic({ config, runtime, redis }));
    const pending: PendingView = {
      nextNonce: (_, mirrorNonce) => mirrorNonce(),
      transaction: () => Promise.resolve(undefined),
      rejection: () => Promise.resolve(undefined),
      arrivals: () => Promise.resolve({ hashes: [], cursor: '0' }),
    };

    const answers = new AnswerCache(chain.head, runtime.clock);
    caches.track(answers);
    const table = new MethodTable(
      [...readMethods({ config, runtime, chain, caches, pending }), ...adminMethods(config)],
      answers,
    );
    const handle = composeCall([limitRequests(traffic)], runMethod(table, config.SERVER_REQUEST_TIMEOUT_MS));

    const app = createApp({
      rpc: config.RPC_HTTP_ENABLED ? rpcOverHttp({ config, runtime, table, handle, traffic }) : undefined,
      routers: [statusRoutes({ registry: runtime.registry, ready: () => !closing }), adminRoutes({ config, runtime, traffic })],
      middleware: [],
      logger: runtime.logger,
    });
    const serve = app.callback();
    const { url } = own(await listen((request, response) => void serve(request, response), config, 'SERVER_PORT'));
    return { url, close };
  } catch (error) {
    await close();
    throw error;
  }
}
