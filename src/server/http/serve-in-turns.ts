import type { IncomingMessage, RequestListener, Server, ServerResponse } from 'node:http';
import { Turnstile } from '../../rpc/turnstile.js';
import { MemoryBudget, UNCOUNTED_BYTES } from '../memory-budget.js';
import { releaseWhenSent } from './release-when-sent.js';

/** What the objects of a request take while it waits. */
const PIPELINED_BYTES = 8192;

/** Node.js reads on until answers pile up, and two megabytes a turn are 20,000 requests from each connection. */
function admitPipelined(budget: MemoryBudget, req: IncomingMessage, res: ServerResponse): boolean {
  const { socket } = req;
  if (socket.destroyed) return false;
  const claim = budget.claim(socket.remoteAddress ?? '');
  // A refusal would only wait behind the others.
  if (claim.take(UNCOUNTED_BYTES + PIPELINED_BYTES)) socket.destroy();
  else releaseWhenSent(claim, { req, res });
  return !socket.destroyed;
}

/** Gives `handler` the requests of one turn of the event loop together. */
export function serveInTurns(server: Server, handler: RequestListener): void {
  const turnstile = new Turnstile();
  const pipelined = new MemoryBudget();
  // Node.js accepts one connection in each turn, so on a busy relay a crowd of new clients would wait for seconds.
  server.on('connection', () => turnstile.linger());
  server.on('request', (request, response) => {
    // A response gets the socket once those before it have been sent.
    const { socket } = response;
    if (!socket && !admitPipelined(pipelined, request, response)) return;
    // A client such as `nc` ends its side after one request, and Node.js drops the answer if it reads that first.
    if (socket?.bytesWritten === 0) handler(request, response);
    else void turnstile.pass().then(() => handler(request, response));
    // A pipeline that can be answered as fast as it is read should not meet its bound.
    if (!socket) turnstile.open();
  });
}
