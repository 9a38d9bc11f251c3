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
 * Node.js gives a listener every request that offers any upgrade, and Java's HttpClient and `curl --http2` offer h2c
 * with ordinary calls. Those go back to the server without the offer.
 */
export function onWebSocketUpgrade(server: Server, handler: UpgradeHandler): void {
  // Node.js would otherwise keep only the first headers, and a request put together from those could lose its length.
  server.maxHeadersCount = 0;
  // Newer versions ask first. Node.js 26 takes the body off the socket, so there a request cannot be handed back.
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
