import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Claim } from '../memory-budget.js';

const unsent = new WeakMap<Socket, Set<Claim>>();

function claimsOn(socket: Socket): Set<Claim> {
  const claims = new Set<Claim>();
  unsent.set(socket, claims);
  socket.once('close', () => claims.forEach((claim) => claim.release()));
  return claims;
}

/** The socket is watched too, since a pipelined answer that never got its turn tells nobody. */
export function releaseWhenSent(claim: Claim, { req, res }: { req: IncomingMessage; res: ServerResponse }): void {
  const { socket } = req;
  if (socket.destroyed) {
    claim.release();
    return;
  }
  const claims = (unsent.get(socket) ?? claimsOn(socket)).add(claim);
  res.once('close', () => {
    claims.delete(claim);
    claim.release();
  });
}
