import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';

/**
 * A port in front of `target` (`host:port`), which ends TLS if it has a certificate. Without a target it takes
 * connections and never answers. `received` counts the bytes that got through any handshake.
 */
export async function tcpFront(target?, { certificate = undefined, protocol = 'h2' } = {}) {
  const sockets = new Set();
  function serve(socket) {
    front.serverNames.push(socket.servername);
    socket.on('error', () => {}).on('data', (chunk) => (front.received += chunk.length));
    if (!target) return;
    const [host, port] = target.split(':');
    const behind = connect({ host, port: Number(port), noDelay: true }).on('error', () => {});
    behind.on('close', () => socket.destroy());
    socket.on('close', () => behind.destroy());
    socket.pipe(behind).pipe(socket);
  }
  const server = certificate
    ? createTlsServer({ key: certificate.key, cert: certificate.cert, ALPNProtocols: [protocol], noDelay: true }, serve)
    : createServer({ noDelay: true }, serve);
  server.on('connection', (socket) => sockets.add(socket.on('close', () => sockets.delete(socket))));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const front = {
    address: `127.0.0.1:${server.address().port}`,
    received: 0,
    serverNames: [],
    open: () => sockets.size,
    /** Shows another certificate from now on, and ends the connections that it has. */
    renew({ key, cert }) {
      server.setSecureContext({ key, cert });
      for (const socket of sockets) socket.destroy();
    },
    close() {
      for (const socket of sockets) socket.destroy();
      return new Promise((resolve) => server.close(resolve));
    },
  };
  return front;
}
