import cors from '@koa/cors';
import type { Router } from '@koa/router';
import Koa, { type Middleware } from 'koa';
import type { Logger } from 'pino';
import { formatResponse, invalidRequest } from '../../rpc/envelope.js';

export interface AppParts {
  /** Absent when JSON-RPC is not served over HTTP. */
  rpc?: Middleware;
  routers: Router[];
  /** Sees every request first. */
  middleware: Middleware[];
  logger: Logger;
}

const EXPOSED_HEADERS = [
  'X-Request-Id',
  'Retry-After',
  'X-RateLimit-Limit',
  'X-RateLimit-Remaining',
  'X-RateLimit-Reset',
];

const isAdminPath = (url: string): boolean => /^\/admin(?:[/?]|$)/i.test(url);

export function createApp({ rpc, routers, middleware, logger }: AppParts): Koa {
  const app = new Koa();
  app.on('error', (error: Error & { expose?: boolean; headerSent?: boolean }) => {
    // A client that hangs up or asks amiss is no fault of ours.
    logger[error.expose || error.headerSent ? 'debug' : 'error']({ err: error }, 'An HTTP request failed');
  });
  for (const step of middleware) app.use(step);

  const allowOrigins = cors({ allowMethods: ['GET', 'POST'], exposeHeaders: EXPOSED_HEADERS, maxAge: 86_400 });
  app.use((ctx, next): unknown => {
    if (isAdminPath(ctx.url)) return next();
    // Any path will do, since gateways put /api in front and callers put keys in it.
    const serve = (): Promise<unknown> => Promise.resolve(rpc && ctx.method === 'POST' ? rpc(ctx, next) : next());
    return ctx.req.headers.origin === undefined ? serve() : allowOrigins(ctx, serve);
  });
  for (const router of routers) app.use(router.routes());

  app.use((ctx) => {
    if (!rpc || ctx.path !== '/') return;
    ctx.status = 405;
    ctx.set('Allow', 'POST');
    ctx.type = 'json';
    ctx.body = formatResponse('null', invalidRequest('JSON-RPC requests are sent with POST'));
  });
  return app;
}
