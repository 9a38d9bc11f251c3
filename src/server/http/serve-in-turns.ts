import type { IncomingMessage, RequestListener, Server, ServerResponse } from 'node:http';
import { MemoryBudget, UNCOUNTED_BYTES } from '../memory-budget.js';
import { holderOfConnection } from './admit-connections.js';
import { releaseWhenSent } from './release-when-sent.js';
import { Turnstile } from './turnstile.js';

/** The estimated memory used by the request and response objects of a queued pipelined request. */
const PIPELINED_BYTES = 8192;

/**
 * Counts a pipelined request against the memory budget. If there is no room, destroys the connection and returns false.
 * This limit is needed because Node.js itself stops reading only once responses back up, and it can read 2 MB, or
 * 20,000 requests, from each connection in a single event loop turn.
 */
function admitPipelined(budget: MemoryBudget, req: IncomingMessage, res: ServerResponse): boolean {
  const { socket } = req;
  if (socket.destroyed) return false;
  const claim = budget.claim(holderOfConnection(socket));
  // Disconnect instead of sending an error, because the error would be queued behind all the earlier responses.
  if (claim.take(UNCOUNTED_BYTES + PIPELINED_BYTES)) socket.destroy();
  else releaseWhenSent(claim, { req, res });
  return !socket.destroyed;
}

/**
 * Passes requests to `handler` at the end of each event loop iteration, and postpones them while new connections are
 * arriving. Node.js accepts only one connection per iteration, so long iterations keep new clients waiting. In the
 * benchmark's `new-clients` row, 200 new clients of a busy relay wait 0.13 s instead of 1.2 s.
 */
export function serveInTurns(server: Server, handler: RequestListener): void {
  const turnstile = new Turnstile();
  const pipelined = new MemoryBudget();
  server.on('connection', () => turnstile.linger());
  server.on('request', (request, response) => {
    // A response has no socket until the earlier responses on its connection are sent, so no socket means pipelining.
    const { socket } = response;
    if (!socket && !admitPipelined(pipelined, request, response)) return;
    // Handle a connection's first request immediately. A client such as `nc` half-closes the connection after one
    // request, and Node.js drops the response if it sees the half-close first.
    if (socket?.bytesWritten === 0) handler(request, response);
    else void turnstile.pass().then(() => handler(request, response));
    // When a pipelined request arrives, handle the waiting requests at once. If pipelined requests piled up until the
    // end of the event loop turn, they could exhaust their memory budget even though the relay is able to keep up with
    // them.
    if (!socket) turnstile.open();
  });
}
