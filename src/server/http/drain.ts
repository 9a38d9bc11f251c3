import cluster from 'node:cluster';
import type { Server } from 'node:http';
import { Server as TcpServer, type Socket } from 'node:net';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

const BACKLOG_MS = 1000;
/** A worker's backlog is with the primary, which hands it over one connection at a time. */
const HANDOVER_MS = 100;
const IDLE_GRACE_MS = 500;
const DRAIN_MS = 10_000;

/** Closing the port resets the connections that the system has set up and Node.js has not yet taken. */
async function takeBacklog(server: Server): Promise<void> {
  const untilMs = performance.now() + BACKLOG_MS;
  let quietTurns = 0;
  const arrived = (): number => (quietTurns = 0);
  server.on('connection', arrived);
  while (quietTurns++ < 2 && performance.now() < untilMs) await (cluster.isWorker ? sleep(HANDOVER_MS) : nextTurn());
  server.off('connection', arrived);
}

/** Node.js takes a connection that was never used for busy, and one whose answer is still being written for idle. */
function closeIdle(server: Server, open: ReadonlySet<Socket>): void {
  for (const socket of open) if (socket.bytesRead === 0) socket.destroy();
  if ([...open].every((socket) => socket.writableLength === 0)) server.closeIdleConnections();
}

/** Stops a server without failing a request that has been sent. `endKeepAlive` makes each further answer the last. */
export async function drain(server: Server, open: ReadonlySet<Socket>, endKeepAlive: () => void): Promise<void> {
  await takeBacklog(server);
  // HTTP's own `close` cuts idle connections at once, and with them any request that is on its way.
  const closed = new Promise((resolve) => TcpServer.prototype.close.call(server, resolve));
  endKeepAlive();

  // Timers run before sockets are read, and one of those may hold a request.
  const sweep = setInterval(() => setImmediate(closeIdle, server, open), IDLE_GRACE_MS);
  const cutOff = setTimeout(() => server.closeAllConnections(), DRAIN_MS);
  await closed;
  clearInterval(sweep);
  clearTimeout(cutOff);
  // For the timer that watches slow clients.
  server.close();
}
