// src/server/websocket is the WebSocket transport. `SocketServer` authenticates handshakes, and `Connections` enforces
// the limits across all sockets. Each socket gets a `Connection`, which passes the messages in its `Inbox` to an
// `RpcEndpoint`, and writes through an `Outbox`. A connection's `SocketSubscriptions` links its `eth_subscribe` calls
// to the shared event sources in feeds/.

import type { RequestListener } from 'node:http';
import { listen, type Listener } from '../http/listen.js';
import { onWebSocketUpgrade } from './on-websocket-upgrade.js';
import { SocketServer, type SocketParts } from './socket-server.js';

const askForUpgrade: RequestListener = (_request, response) => {
  response.writeHead(426, { Upgrade: 'websocket', Connection: 'Upgrade, close', 'Content-Type': 'text/plain' });
  response.end('This port serves only WebSocket\n');
};

/**
 * Serves WebSocket on the HTTP port, and also on WEB_SOCKET_PORT if RPC_WS_ENABLED is true. Close the returned server
 * before `http`, which cannot finish closing while WebSocket connections are open.
 */
export async function serveWebSocket(
  http: Listener,
  parts: SocketParts,
): Promise<Omit<Listener, 'server'> & Pick<SocketServer, 'rewind'>> {
  const { config } = parts;
  const sockets = new SocketServer(parts);
  const dedicated = config.RPC_WS_ENABLED ? await listen(askForUpgrade, config, 'WEB_SOCKET_PORT') : undefined;
  for (const { server } of dedicated ? [http, dedicated] : [http]) {
    onWebSocketUpgrade(server, (request, socket, head) => sockets.upgrade(request, socket, head));
  }
  return {
    url: (dedicated ?? http).url.replace('http', 'ws'),
    rewind: (head, first) => sockets.rewind(head, first),
    async close() {
      await Promise.all([sockets.close(), dedicated?.close()]);
    },
  };
}
