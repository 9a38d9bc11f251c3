import type { Context, Middleware } from 'koa';
import { ConfigError } from '../../config/config-error.js';
import { RpcError, UnavailableError } from '../../rpc/errors.js';
import type { AdminCaller } from '../../traffic/callers/callers.js';
import type { Traffic } from '../../traffic/create-traffic.js';
import { AdminError } from './admin-error.js';
import { reply } from './reply.js';

/** Whether a request only reads. Every route that changes anything must use another HTTP method. */
export const isRead = ({ method }: Context): boolean => method === 'GET' || method === 'HEAD';

/** Returns the admin who sent a request that has passed `adminGuard`. */
export const adminOf = (ctx: Context): AdminCaller => ctx.state.admin as AdminCaller;

/**
 * Middleware that rejects requests without an admin key, and a viewer's requests to change something. It also converts
 * the expected errors from admin routes (bad input, or an unavailable dependency) to JSON error responses. Other errors
 * are rethrown.
 */
export function adminGuard(traffic: Traffic): Middleware {
  return async (ctx, next) => {
    const admin = traffic.identifyAdmin(ctx.req);
    if (admin instanceof RpcError) {
      ctx.set(admin.http?.headers ?? {});
      reply(ctx, { error: admin.message }, admin.http?.status ?? 401);
      return;
    }
    if (admin.role !== 'admin' && !isRead(ctx)) {
      reply(ctx, { error: `the key of ${admin.name} has the role viewer, so it cannot change anything` }, 403);
      return;
    }
    ctx.state.admin = admin;
    try {
      await next();
    } catch (error) {
      if (error instanceof AdminError) reply(ctx, { error: error.message }, error.status);
      else if (error instanceof ConfigError) reply(ctx, { error: error.problems.join('; ') }, 400);
      else if (error instanceof UnavailableError) reply(ctx, { error: error.message }, 503);
      else throw error;
    }
  };
}
