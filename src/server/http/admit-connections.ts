import type { Server } from 'node:http';
import type { Socket } from 'node:net';
import { RpcError, UnavailableError } from '../../rpc/errors.js';
import { holderOfAddress } from '../../rpc/holder.js';
import { Tally } from '../tally.js';
import { rawRefusal } from './raw-refusal.js';

const LIMITS = {
  connections: 10_000,
  /**
   * Extra connections, reserved for callers that have fewer than `reservePerCaller` open. This keeps one caller from
   * locking out other callers and health checks.
   */
  reserve: 2000,
  reservePerCaller: 16,
  /**
   * A connection that is over the limit stays open briefly to receive a 503 response. This is the most such connections
   * at a time. Any more are closed without a response.
   */
  refusals: 2000,
};
const REFUSAL_TIMEOUT_MS = 2000;

/** An open connection. Its holder is the caller of its latest request, and is unknown before the first request. */
interface Admitted {
  holder?: string;
  assign(holder: string): RpcError | undefined;
}

const admitted = new WeakMap<Socket, Admitted>();

/**
 * Counts a connection against the caller who has just sent a request on it. Returns an error if that caller may not
 * have another connection. The error's headers close the connection.
 *
 * A new connection shows only an IP address. This second check catches an API key that is used from many addresses, and
 * a caller behind a proxy.
 */
export function assignConnection(socket: Socket, holder: string): RpcError | undefined {
  const connection = admitted.get(socket);
  return connection?.holder === holder ? undefined : connection?.assign(holder);
}

/** Returns the holder of the connection's latest request, or of the connection's address if it has had no request. */
export function holderOfConnection(socket: Socket): string {
  return admitted.get(socket)?.holder ?? holderOfAddress(socket.remoteAddress ?? '');
}

/**
 * Limits the number of connections to a server. Returns a live set of the open connections. `isProxy` says whether an
 * address belongs to a trusted proxy.
 */
export function admitConnections(
  server: Server,
  isProxy: (address: string) => boolean,
  limits = LIMITS,
): ReadonlySet<Socket> {
  const open = new Set<Socket>();
  const [byAddress, byHolder] = [new Tally(), new Tally()];
  const serveHttp = server.listeners('connection') as ((socket: Socket) => void)[];
  const { code, message } = new UnavailableError('relay', `more than ${limits.connections} connections are open`);
  const refusal = new RpcError(code, message, { http: { status: 503, headers: { Connection: 'close' } } });
  let refusing = 0;

  function refuse(socket: Socket): void {
    if (refusing >= limits.refusals) {
      socket.destroy();
      return;
    }
    refusing++;
    const timer = setTimeout(() => socket.destroy(), REFUSAL_TIMEOUT_MS);
    socket.on('error', () => socket.destroy());
    socket.on('close', () => {
      refusing--;
      clearTimeout(timer);
    });
    // Wait for the request before responding. Clients treat a response that precedes their request as a broken
    // connection.
    socket.once('data', () => socket.end(rawRefusal(refusal)));
  }

  function hasRoomFor(ip: string, address: string): boolean {
    if (open.size < limits.connections) return true;
    if (byAddress.of(address) < limits.reservePerCaller) return open.size < limits.connections + limits.reserve;
    // A proxy's next connection may be for any caller, so let it in, and leave the decision to `assignConnection`. Keep
    // half of the reserve for direct connections, such as health checks.
    return isProxy(ip) && open.size < limits.connections + limits.reserve / 2;
  }

  function admit(socket: Socket): boolean {
    const ip = socket.remoteAddress ?? '';
    const address = holderOfAddress(ip);
    if (!hasRoomFor(ip, address)) return false;

    const connection: Admitted = {
      assign(holder) {
        if (open.size > limits.connections && byHolder.of(holder) >= limits.reservePerCaller) return refusal;
        if (connection.holder !== undefined) byHolder.add(connection.holder, -1);
        byHolder.add(holder, 1);
        connection.holder = holder;
        return undefined;
      },
    };
    admitted.set(socket, connection);
    open.add(socket);
    byAddress.add(address, 1);
    socket.on('close', () => {
      admitted.delete(socket);
      open.delete(socket);
      byAddress.add(address, -1);
      if (connection.holder !== undefined) byHolder.add(connection.holder, -1);
    });
    return true;
  }

  server.removeAllListeners('connection').on('connection', (socket: Socket) => {
    // A socket can arrive here twice: after declining a protocol upgrade, `onWebSocketUpgrade` emits `connection` again
    // for the same socket. Count the socket only once.
    if (open.has(socket) || admit(socket)) for (const serve of serveHttp) serve.call(server, socket);
    else refuse(socket);
  });
  return open;
}
