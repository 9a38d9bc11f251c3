import { Router } from '@koa/router';
import { Gauge, type Registry } from 'prom-client';
import type { Method } from '../../methods/method.js';
import { openRpcDocument } from '../../methods/openrpc/openrpc.js';

interface StatusParts {
  registry: Registry;
  ready: () => boolean;
  methods: ReadonlyMap<string, Method>;
}

export function statusRoutes({ registry, ready, methods }: StatusParts): Router {
  const readyGauge: Gauge = new Gauge({
    name: 'rpc_relay_ready',
    help: '1 while the readiness check passes',
    aggregator: 'min',
    registers: [registry],
    collect: () => readyGauge.set(Number(ready())),
  });
  let openRpc: string | undefined;
  return new Router()
    .get('/openrpc', (ctx) => {
      ctx.type = 'json';
      ctx.body = openRpc ??= JSON.stringify(openRpcDocument(methods.values()));
    })
    .get('/health/liveness', (ctx) => {
      ctx.body = 'OK';
    })
    .get('/health/readiness', (ctx) => {
      ctx.status = ready() ? 200 : 503;
      ctx.body = ctx.status === 200 ? 'OK' : 'DOWN';
    })
    .get('/metrics', async (ctx) => {
      ctx.type = registry.contentType;
      ctx.body = await registry.metrics();
    });
}
