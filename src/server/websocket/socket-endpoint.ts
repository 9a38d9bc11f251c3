import { RpcEndpoint } from '../calls/rpc-endpoint.js';
import type { RpcParts } from '../http/rpc-over-http.js';
import type { SocketMetrics } from './socket-metrics.js';

/** HTTP's pipeline, with the settings and metrics of WebSocket. */
export function socketEndpoint({ config, runtime, handle }: RpcParts, metrics: SocketMetrics): RpcEndpoint {
  return new RpcEndpoint({
    config,
    handle,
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
    runtime,
  });
}
