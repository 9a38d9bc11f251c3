import type { Server } from 'node:http';
import type { Socket } from 'node:net';
import { UnavailableError } from '../../rpc/errors.js';
import { rawRefusal } from './raw-refusal.js';
import { Tally } from '../tally.js';

const MAX_CONNECTIONS = 10_000;
/** Further room for addresses that hold few, so that one client cannot lock out the rest, nor the health checks. */
const RESERVE = { connections: 2000, ofOneAddress: 16 };
/** Those that are being refused. Beyond this Node.js drops a connection without a word. */
const MAX_REFUSALS = 2000;
const REFUSAL_MS = 2000;

const REFUSAL = rawRefusal(new UnavailableError('relay', `more than ${MAX_CONNECTIONS} connections are open`));

function refuse(socket: Socket): void {
  const timer = setTimeout(() => socket.destroy(), REFUSAL_MS);
  socket.on('error', () => socket.destroy()).on('close', () => clearTimeout(timer));
  // Clients take an answer that comes before their request for a broken connection.
  socket.once('data', () => socket.end(REFUSAL));
}

/** Bounds a server's connections, and gives those that are open. */
export function admitConnections(server: Server): ReadonlySet<Socket> {
  const open = new Set<Socket>();
  const byAddress = new Tally();
  const serveHttp = server.listeners('connection') as ((socket: Socket) => void)[];

  function admit(socket: Socket): boolean {
    const address = socket.remoteAddress ?? '';
    const reserve = byAddress.of(address) < RESERVE.ofOneAddress ? RESERVE.connections : 0;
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
    // A socket comes a second time when an upgrade that it offered is declined.
    if (open.has(socket) || admit(socket)) for (const serve of serveHttp) serve.call(server, socket);
    else refuse(socket);
  });
  return open;
}
