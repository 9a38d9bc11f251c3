import { withDeadline } from '../../../../scheduling/with-deadline.js';
import type { MirrorRequest, MirrorResponse } from '../../transport.js';
import { Failure } from '../failure.js';
import type { MirrorEndpoint } from '../mirror-endpoint.js';

/** Sends one request of a health check. It goes ahead of users' reads, and is not retried. */
export async function sendProbe(
  endpoint: MirrorEndpoint,
  { path, body }: Pick<MirrorRequest, 'path' | 'body'>,
  timeoutMs: number,
): Promise<MirrorResponse | Failure> {
  const exchange = endpoint.send({ route: 'health', path, body, urgent: true });
  try {
    const result = await withDeadline(exchange.result, timeoutMs, () => new Error('No answer'));
    // A status such as 405 does not normally count against a mirror, but a working mirror accepts every probe.
    const isRefused = result instanceof Failure && result.kind === 'declined' && exchange.status >= 400;
    return isRefused ? new Failure('fault', result.reason) : result;
  } catch {
    exchange.abort();
    // A request that never left the relay's own queue says nothing about the mirror.
    const kind = exchange.sentAt === undefined ? 'declined' : 'fault';
    return new Failure(kind, `it gave no answer within ${timeoutMs} ms`);
  }
}
