import { Router } from '@koa/router';
import type { Registry } from 'prom-client';

export function statusRoutes({ registry, ready }: { registry: Registry; ready: () => boolean }): Router {
  return new Router()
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
