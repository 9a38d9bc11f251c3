// src/server/http is the HTTP transport. listen.ts opens the port, with connection limits (admit-connections.ts),
// request batching (serve-in-turns.ts) and graceful shutdown (drain.ts). The Koa app in this file routes each request
// to the JSON-RPC handler (rpc-over-http.ts), the status routes or the admin routes. The JSON-RPC handler identifies
// the caller, reads the body (body-reader.ts), passes it to `RpcEndpoint`, and writes the response (write-reply.ts).

import type { Router } from '@koa/router';
import Koa, { type Middleware } from 'koa';
import type { Logger } from 'pino';
import { formatResponse, invalidRequest } from '../../rpc/envelope.js';
import { AllowedOrigins } from '../allowed-origins.js';
import { crossOrigin } from './cross-origin.js';

export interface AppParts {
  /** The JSON-RPC handler. Absent when JSON-RPC over HTTP is disabled. */
  rpc?: Middleware;
  routers: Router[];
  /** Middleware from plugins. It runs on every request, before the relay's own handlers. */
  middleware: Middleware[];
  /** The value of CORS_ALLOWED_ORIGINS. */
  origins: readonly string[];
  logger: Logger;
}

const isAdminPath = (url: string): boolean => /^\/admin(?:[/?]|$)/i.test(url);

export function createApp({ rpc, routers, middleware, origins, logger }: AppParts): Koa {
  const app = new Koa();
  app.on('error', (error: Error & { expose?: boolean; headerSent?: boolean }) => {
    // Log client disconnects and bad requests at debug level, because they do not indicate a problem in the relay.
    logger[error.expose || error.headerSent ? 'debug' : 'error']({ err: error }, 'An HTTP request failed');
  });
  for (const step of middleware) app.use(step);

  const withCors = crossOrigin(new AllowedOrigins(origins));
  app.use((ctx, next): unknown => {
    // The admin API sends no CORS headers, so only the relay's own page can use it from a browser.
    if (isAdminPath(ctx.url)) return next();
    // Accept JSON-RPC on any other path, because gateways add prefixes such as /api, and clients put API keys in the
    // path.
    const serve = (): Promise<unknown> => Promise.resolve(rpc && ctx.method === 'POST' ? rpc(ctx, next) : next());
    return withCors(ctx, serve);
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
