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
  // Keep all of a request's headers. By default Node.js discards those beyond a limit, and a request that is rebuilt
  // from its headers below could then lose its `Content-Length`.
  server.maxHeadersCount = 0;
  // Newer Node.js versions ask this callback whether to upgrade, and serve a declined request as plain HTTP. Older
  // versions ignore the callback, so the listener below replays such a request on its socket. Both are needed: Node.js
  // 26 has already consumed the request's body by the time the listener runs.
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
