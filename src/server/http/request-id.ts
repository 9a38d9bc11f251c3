import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';

/**
 * Returns the request's `X-Request-Id`, so that a proxy's logs can be correlated with the relay's. Generates a new id
 * if the header is missing, or is not safe to log and to echo in the response.
 */
export function requestIdOf({ headers }: IncomingMessage): string {
  const given = headers['x-request-id'];
  return typeof given === 'string' && /^[\w.:=-]{1,128}$/.test(given) ? given : randomUUID();
}
