import type { RequestListener } from 'node:http';
import { listen, type Listener } from '../http/listen.js';
import { onWebSocketUpgrade } from './on-websocket-upgrade.js';
import { SocketServer, type SocketParts } from './socket-server.js';

const askForUpgrade: RequestListener = (_request, response) => {
  response.writeHead(426, { Upgrade: 'websocket', Connection: 'Upgrade, close', 'Content-Type': 'text/plain' });
  response.end('This port serves only WebSocket\n');
};

/** Serves WebSocket beside HTTP, and on a port of its own if that is asked for. It must close before `http` can. */
export async function serveWebSocket(
  http: Listener,
  parts: SocketParts,
): Promise<Omit<Listener, 'server'> & Pick<SocketServer, 'rewind'>> {
  const { config } = parts;
  const sockets = new SocketServer(parts);
  const own = config.RPC_WS_ENABLED ? await listen(askForUpgrade, config, 'WEB_SOCKET_PORT') : undefined;
  for (const { server } of own ? [http, own] : [http]) {
    onWebSocketUpgrade(server, (request, socket, head) => sockets.upgrade(request, socket, head));
  }
  return {
    url: (own ?? http).url.replace('http', 'ws'),
    rewind: (head) => sockets.rewind(head),
    async close() {
      await Promise.all([sockets.close(), own?.close()]);
    },
  };
}
