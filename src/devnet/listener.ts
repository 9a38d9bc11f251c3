import { once } from 'node:events';
import { type AddressInfo, createServer, isIPv6, type Server, type Socket } from 'node:net';

export interface Endpoint {
  host: string;
  port: number;
  anyPortIfTaken?: boolean;
}

/** Starts and stops a server. A restarted server listens on the same port as before. */
export class Listener {
  readonly #sockets = new Set<Socket>();
  readonly #endpoint: Endpoint;
  /** The TCP servers that `addPort` has started. Each passes its connections on to `server`. */
  readonly #extraServers: Server[] = [];

  constructor(
    private readonly server: Server,
    endpoint: Endpoint,
  ) {
    this.#endpoint = { ...endpoint };
    server.on('connection', (socket) => {
      this.#sockets.add(socket);
      socket.on('close', () => this.#sockets.delete(socket));
    });
  }

  /** The host that a local client should connect to. A wildcard bind address is reported as 127.0.0.1. */
  get host(): string {
    const { host } = this.#endpoint;
    return host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host;
  }

  get port(): number {
    return this.#endpoint.port;
  }

  get address(): string {
    return `${isIPv6(this.host) ? `[${this.host}]` : this.host}:${this.port}`;
  }

  async start(): Promise<void> {
    if (this.server.listening) return;
    const endpoint = this.#endpoint;
    try {
      await once(this.server.listen(endpoint.port, endpoint.host), 'listening');
    } catch (error) {
      if (!endpoint.anyPortIfTaken || (error as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw error;
      await once(this.server.listen(0, endpoint.host), 'listening');
    }
    // Clients now know this port, so a restart must bind the same port and must not fall back to another.
    endpoint.port = (this.server.address() as AddressInfo).port;
    endpoint.anyPortIfTaken = false;
  }

  /**
   * Makes the running server reachable on one more port of the same host, until `stop` is called. Resolves to false if
   * that port is in use or is not permitted.
   */
  async addPort(port: number): Promise<boolean> {
    const extra = createServer({ noDelay: true }, (socket) => this.server.emit('connection', socket));
    try {
      await once(extra.listen(port, this.#endpoint.host), 'listening');
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'EADDRINUSE' || code === 'EACCES') return false;
      throw error;
    }
    this.#extraServers.push(extra);
    return true;
  }

  async stop(): Promise<void> {
    if (!this.server.listening) return;
    const closed = [this.server, ...this.#extraServers.splice(0)].map((server) => once(server.close(), 'close'));
    for (const socket of this.#sockets) socket.destroy();
    await Promise.all(closed);
  }
}
