import { setTimeout as sleep } from 'node:timers/promises';
import { RpcError } from '../../rpc/errors.js';
import type { Call, Outcome } from '../call.js';
import { RpcEndpoint } from '../rpc-endpoint.js';
import type { RpcParts } from '../rpc-over-http.js';
import type { SocketMetrics } from './socket-metrics.js';

/** ethers reuses a nonce for this long. On a socket it sends no batch to be told by, so every sender waits. */
const MIN_SEND_MS = 250;

/** HTTP's pipeline, with the settings and metrics of WebSocket. */
export function socketEndpoint({ config, runtime, handle }: RpcParts, metrics: SocketMetrics): RpcEndpoint {
  async function send(call: Call): Promise<Outcome> {
    const startedMs = performance.now();
    const outcome = await handle(call);
    const earlyMs = startedMs + MIN_SEND_MS - performance.now();
    if (earlyMs > 0 && !(outcome instanceof RpcError)) await sleep(earlyMs);
    return outcome;
  }

  return new RpcEndpoint({
    handle: (call) => (call.method?.name === 'eth_sendRawTransaction' ? send(call) : handle(call)),
    batch: {
      enabled: config.WS_BATCH_REQUESTS_ENABLED,
      maxSize: config.WS_BATCH_REQUESTS_MAX_SIZE,
      disallowedMethods: config.BATCH_REQUESTS_DISALLOWED_METHODS,
    },
    errorStatus: 200,
    observe({ method, durationMs }) {
      metrics.calls.inc({ method });
      metrics.callMs.observe({ method }, durationMs);
    },
    logger: runtime.logger,
  });
}
