import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Claim } from '../memory-budget.js';

const claimsBySocket = new WeakMap<Socket, Set<Claim>>();

function watchSocket(socket: Socket): Set<Claim> {
  const claims = new Set<Claim>();
  claimsBySocket.set(socket, claims);
  socket.once('close', () => claims.forEach((claim) => claim.release()));
  return claims;
}

/**
 * Releases a request's memory reservation when the response has been sent or the socket closes. Watching the response
 * alone would leak: a pipelined response that is still queued never emits `close` if the connection ends.
 */
export function releaseWhenSent(claim: Claim, { req, res }: { req: IncomingMessage; res: ServerResponse }): void {
  const { socket } = req;
  if (socket.destroyed) {
    claim.release();
    return;
  }
  const claims = (claimsBySocket.get(socket) ?? watchSocket(socket)).add(claim);
  res.once('close', () => {
    claims.delete(claim);
    claim.release();
  });
}
