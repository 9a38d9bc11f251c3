import cluster from 'node:cluster';
import type { Server } from 'node:http';
import { Server as TcpServer, type Socket } from 'node:net';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

const BACKLOG_MS = 1000;
/**
 * With several worker processes, the primary process accepts connections and hands them to the workers one at a time.
 * During shutdown, a worker waits this long for the next one before it concludes that none are left.
 */
const HANDOVER_MS = 100;
const IDLE_GRACE_MS = 500;
const DRAIN_MS = 10_000;

/**
 * Accepts the connections that are waiting in the listen backlog. The operating system has already established them,
 * and would reset them if the port were closed before Node.js accepted them.
 */
async function acceptBacklog(server: Server): Promise<void> {
  const untilMs = performance.now() + BACKLOG_MS;
  let quietTurns = 0;
  const arrived = (): number => (quietTurns = 0);
  server.on('connection', arrived);
  while (quietTurns++ < 2 && performance.now() < untilMs) await (cluster.isWorker ? sleep(HANDOVER_MS) : nextTurn());
  server.off('connection', arrived);
}

/**
 * Closes idle connections, working around two flaws of `closeIdleConnections`: it leaves open a connection that has
 * never sent a request, and it closes a connection whose response is still being flushed.
 */
function closeIdle(server: Server, open: ReadonlySet<Socket>): void {
  for (const socket of open) if (socket.bytesRead === 0) socket.destroy();
  if ([...open].every((socket) => socket.writableLength === 0)) server.closeIdleConnections();
}

/**
 * Shuts down a server gracefully, so that requests which clients have already sent still get a response. The
 * `endKeepAlive` callback must make the server close each connection after its next response.
 */
export async function drain(server: Server, open: ReadonlySet<Socket>, endKeepAlive: () => void): Promise<void> {
  await acceptBacklog(server);
  // Stop listening with `net.Server`'s `close`. `http.Server`'s `close` also destroys idle connections immediately,
  // which would lose any request that is still in transit on one of them.
  const closed = new Promise((resolve) => TcpServer.prototype.close.call(server, resolve));
  endKeepAlive();

  // Node.js runs timers before it reads sockets, so inside a timer a socket with an unread request looks idle. Defer
  // each check with `setImmediate`, which runs after the reads.
  const sweep = setInterval(() => setImmediate(closeIdle, server, open), IDLE_GRACE_MS);
  const forceCloseTimer = setTimeout(() => server.closeAllConnections(), DRAIN_MS);
  await closed;
  clearInterval(sweep);
  clearTimeout(forceCloseTimer);
  // Call `http.Server`'s `close` as well, to stop its internal timer that checks for request timeouts.
  server.close();
}
