import cors from '@koa/cors';
import type { Middleware } from 'koa';
import { formatResponse } from '../../rpc/envelope.js';
import type { AllowedOrigins } from '../allowed-origins.js';

/** The response headers that a web page may read. Browsers hide most others from it. */
const EXPOSED_HEADERS = [
  'X-Request-Id',
  'Retry-After',
  'X-RateLimit-Limit',
  'X-RateLimit-Remaining',
  'X-RateLimit-Reset',
];

/** Creates the middleware that answers preflights, adds the CORS headers, and refuses origins that are not allowed. */
export function crossOrigin(origins: AllowedOrigins): Middleware {
  // Without `allowHeaders`, a page may send any request header that it asks for, such as `traceparent` or `X-Api-Key`.
  const addHeaders = cors({
    origin: origins.allowsAny ? '*' : (ctx) => ctx.get('Origin'),
    allowMethods: ['GET', 'POST'],
    exposeHeaders: EXPOSED_HEADERS,
    maxAge: 86_400,
  });

  return (ctx, next): unknown => {
    const { origin } = ctx.req.headers;
    // `Vary` keeps a cache from reusing this response for another origin. Skip it for speed in the commonest case, a
    // POST to a relay that allows every origin.
    if (!origins.allowsAny || ctx.method !== 'POST') ctx.vary('Origin');
    if (origin === undefined) return next();
    const refusal = origins.refusal(origin);
    if (!refusal) return addHeaders(ctx, next);

    // Leaving out the CORS headers would only hide the response from the page. A browser sends a text/plain POST
    // without a preflight, so the call would still run.
    ctx.status = 403;
    ctx.type = 'json';
    ctx.body = formatResponse('null', refusal);
    return undefined;
  };
}
