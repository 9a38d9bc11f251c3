import type { Server } from 'node:http';
import type { Socket } from 'node:net';
import { UnavailableError } from '../../rpc/errors.js';
import { rawRefusal } from './raw-refusal.js';
import { Tally } from '../tally.js';

const MAX_CONNECTIONS = 10_000;
/**
 * Extra connections beyond MAX_CONNECTIONS, reserved for addresses that have fewer than `perAddress` open. This keeps
 * one client from locking out other clients and health checks.
 */
const RESERVE = { connections: 2000, perAddress: 16 };
/**
 * A connection that is over the limit stays open briefly to receive a 503 response. This is the most such connections
 * at a time. Beyond it, Node.js drops new connections without a response.
 */
const MAX_REFUSALS = 2000;
const REFUSAL_TIMEOUT_MS = 2000;

const REFUSAL = rawRefusal(new UnavailableError('relay', `more than ${MAX_CONNECTIONS} connections are open`));

function refuse(socket: Socket): void {
  const timer = setTimeout(() => socket.destroy(), REFUSAL_TIMEOUT_MS);
  socket.on('error', () => socket.destroy()).on('close', () => clearTimeout(timer));
  // Wait for the request before responding. Clients treat a response that precedes their request as a broken
  // connection.
  socket.once('data', () => socket.end(REFUSAL));
}

/** Limits the number of connections to a server. Returns a live set of the open connections. */
export function admitConnections(server: Server): ReadonlySet<Socket> {
  const open = new Set<Socket>();
  const byAddress = new Tally();
  const serveHttp = server.listeners('connection') as ((socket: Socket) => void)[];

  function admit(socket: Socket): boolean {
    const address = socket.remoteAddress ?? '';
    const reserve = byAddress.of(address) < RESERVE.perAddress ? RESERVE.connections : 0;
    if (open.size >= MAX_CONNECTIONS + reserve) return false;
    open.add(socket);
    byAddress.add(address, 1);
    socket.on('close', () => {
      open.delete(socket);
      byAddress.add(address, -1);
    });
    return true;
  }

  server.maxConnections = MAX_CONNECTIONS + RESERVE.connections + MAX_REFUSALS;
  server.removeAllListeners('connection').on('connection', (socket: Socket) => {
    // A socket can arrive here twice: after declining a protocol upgrade, `onWebSocketUpgrade` emits `connection` again
    // for the same socket. Count the socket only once.
    if (open.has(socket) || admit(socket)) for (const serve of serveHttp) serve.call(server, socket);
    else refuse(socket);
  });
  return open;
}
