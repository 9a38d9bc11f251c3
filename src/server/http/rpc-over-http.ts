import type { Context, Middleware } from 'koa';
import { Histogram } from 'prom-client';
import type { Config } from '../../config/load-config.js';
import type { MethodTable } from '../../methods/method-table.js';
import { RpcError } from '../../rpc/errors.js';
import { holderOf } from '../../rpc/holder.js';
import { LATENCY_BUCKETS_MS } from '../../telemetry/latency-buckets.js';
import type { Runtime } from '../../telemetry/runtime.js';
import { validTraceparent } from '../../telemetry/tracing.js';
import type { Traffic } from '../../traffic/create-traffic.js';
import { assignConnection } from './admit-connections.js';
import { bodyReader } from './body-reader.js';
import type { CallHandler } from '../calls/call.js';
import type { MemoryBudget } from '../memory-budget.js';
import { releaseWhenSent } from './release-when-sent.js';
import { requestIdOf } from './request-id.js';
import { RpcEndpoint, type Reply } from '../calls/rpc-endpoint.js';
import { directWriter, writeThroughKoa } from './write-reply.js';

export interface RpcParts {
  config: Config;
  runtime: Runtime;
  table: MethodTable;
  handle: CallHandler;
  traffic: Traffic;
  memory: MemoryBudget;
}

/**
 * Creates the Koa middleware that serves JSON-RPC. It responds to every request, and never calls the next middleware.
 */
export function rpcOverHttp({ config, runtime, table, handle, traffic, memory }: RpcParts): Middleware {
  const latency = new Histogram({
    name: 'rpc_relay_method_response',
    help: 'Milliseconds to answer a JSON-RPC call over HTTP',
    labelNames: ['method', 'statusCode'],
    buckets: LATENCY_BUCKETS_MS,
    registers: [runtime.registry],
  });
  const endpoint = new RpcEndpoint({
    config,
    handle,
    batch: {
      enabled: config.BATCH_REQUESTS_ENABLED,
      maxSize: config.BATCH_REQUESTS_MAX_SIZE,
      disallowedMethods: config.BATCH_REQUESTS_DISALLOWED_METHODS,
    },
    errorStatus: config.ON_VALID_JSON_RPC_HTTP_RESPONSE_STATUS_CODE,
    observe: ({ method, status, durationMs }) => latency.observe({ method, statusCode: status }, durationMs),
    runtime,
  });
  const methods = table.within(config.RPC_HTTP_API);
  const readBody = bodyReader(config.INPUT_SIZE_LIMIT);
  // A plugin's middleware may read or change the response, so with plugins it must go through Koa. Without plugins,
  // write directly to the Node.js response, which is faster.
  const write = config.RELAY_PLUGINS.length > 0 ? writeThroughKoa : directWriter();

  async function answer(ctx: Context, requestId: string): Promise<Reply> {
    // Avoid `await` where possible, so that the connection is assigned to its caller before Node.js parses any requests
    // that are pipelined behind this one. Those requests then count against the same caller.
    const identified = traffic.identify(ctx.req);
    const caller = identified instanceof Promise ? await identified : identified;
    if (caller instanceof RpcError) return endpoint.reply('null', caller);
    const holder = holderOf(caller);
    const refusal = assignConnection(ctx.req.socket, holder);
    if (refusal) return endpoint.reply('null', refusal);

    const claim = memory.claim(holder);
    try {
      const body = await readBody(ctx, claim);
      if (body instanceof RpcError) return endpoint.reply('null', body);
      const { headers, socket } = ctx.req;
      const isDisconnected = (): boolean => !socket.writable;
      return await endpoint.answer(body, {
        caller,
        requestId,
        methods,
        claim,
        isDisconnected,
        userAgent: headers['user-agent'],
        traceparent: validTraceparent(headers.traceparent),
        tracestate: headers.tracestate?.toString(),
      });
    } finally {
      if (claim.counted) releaseWhenSent(claim, ctx);
      else claim.release();
    }
  }

  return async (ctx) => {
    const requestId = requestIdOf(ctx.req);
    write(ctx, await answer(ctx, requestId), requestId);
  };
}
