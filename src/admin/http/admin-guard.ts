import type { Middleware } from 'koa';
import { ConfigError } from '../../config/config-error.js';
import { UnavailableError } from '../../rpc/errors.js';
import type { Traffic } from '../../traffic/create-traffic.js';
import { AdminError } from './admin-error.js';
import { reply } from './reply.js';

/**
 * Middleware that rejects requests without the admin key. It also converts the expected errors from admin routes (bad
 * input, or an unavailable dependency) to JSON error responses. Other errors are rethrown.
 */
export function adminGuard(traffic: Traffic): Middleware {
  return async (ctx, next) => {
    const refusal = traffic.adminRefusal(ctx.req);
    if (refusal) {
      ctx.set(refusal.http?.headers ?? {});
      reply(ctx, { error: refusal.message }, refusal.http?.status ?? 401);
      return;
    }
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
