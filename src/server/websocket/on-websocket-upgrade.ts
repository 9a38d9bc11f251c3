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
  // Remove the limit on the number of headers. A non-WebSocket upgrade request is rebuilt below from its parsed
  // headers, and Node.js discards headers beyond the limit, so the rebuilt request could lose its `Content-Length`.
  server.maxHeadersCount = 0;
  // Newer Node.js versions let this callback decline a non-WebSocket upgrade, and then serve the request as plain HTTP.
  // The listener below does the same for older versions, by replaying the request on its socket. Replaying cannot work
  // on Node.js 26, which has already consumed the request body by then.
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
