import type { IncomingMessage, Server } from 'node:http';
import type { Duplex } from 'node:stream';

export type UpgradeHandler = (request: IncomingMessage, socket: Duplex, head: Buffer) => void;

function withoutUpgrade({ method = '', url = '', httpVersion, headersDistinct }: IncomingMessage): Buffer {
  const lines = Object.entries(headersDistinct).flatMap(([name, values = []]) =>
    name === 'upgrade' ? [] : values.map((value) => `${name}: ${value}`),
  );
  return Buffer.from([`${method} ${url} HTTP/${httpVersion}`, ...lines, '', ''].join('\r\n'), 'latin1');
}

const offersWebSocket = ({ method, headers }: IncomingMessage): boolean =>
  method === 'GET' && headers.upgrade?.toLowerCase() === 'websocket';

/**
 * Calls `handler` for WebSocket upgrade requests only. Node.js emits `upgrade` for an upgrade to any protocol, and
 * Java's HttpClient and `curl --http2` offer an h2c upgrade on ordinary requests. Such a request is handed back to the
 * HTTP server without its `Upgrade` header, so that it is served normally.
 */
export function onWebSocketUpgrade(server: Server, handler: UpgradeHandler): void {
  // Remove the limit on the number of headers. Node.js discards headers beyond the limit, so a request that is rebuilt
  // from the remaining headers could lose its `Content-Length`.
  server.maxHeadersCount = 0;
  // Newer Node.js versions call `shouldUpgradeCallback` first, so other upgrades never reach the listener below.
  // Node.js 26 needs this, because it takes the body off the socket, and the request can then no longer be handed back.
  Object.assign(server, { shouldUpgradeCallback: offersWebSocket });
  server.on('upgrade', (request: IncomingMessage, socket: Duplex, head: Buffer) => {
    if (offersWebSocket(request)) {
      handler(request, socket, head);
      return;
    }
    socket.unshift(Buffer.concat([withoutUpgrade(request), head]));
    server.emit('connection', socket);
  });
}
