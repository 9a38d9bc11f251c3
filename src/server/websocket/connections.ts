import type { WebSocket } from 'ws';
import { CloseCode } from './close-code.js';
import { Connection, type ConnectionParts, type Peer } from './connection.js';
import type { Tally } from '../tally.js';

const MAX_UNSENT_BYTES = 128 * 2 ** 20;
/**
 * How many bytes may be queued between checks of the total unsent bytes. A check visits every connection, so it is too
 * expensive to run on every write.
 */
const RECOUNT_BYTES = 16 * 2 ** 20;

/** Tracks this replica's open WebSocket connections, and limits their number and their total unsent bytes. */
export class Connections {
  readonly #open = new Set<Connection>();
  #bytesSinceRecount = 0;

  constructor(
    private readonly parts: ConnectionParts,
    private readonly sockets: Tally,
  ) {}

  /**
   * Registers a new WebSocket, or closes it if a connection limit is reached. The limit is reported with a close code
   * rather than an HTTP status, because browsers do not expose the status of a failed handshake.
   */
  accept(socket: WebSocket, peer: Peer): void {
    const { config, metrics, runtime } = this.parts;
    const { WS_CONNECTION_LIMIT: limit, WS_CONNECTION_LIMIT_PER_IP: limitPerClient } = config;
    // Only log the error: ws has already started to close the socket, with a close code that tells the client what it
    // did wrong.
    socket.on('error', (error) =>
      runtime.logger.debug({ err: error, requestId: peer.requestId }, 'A WebSocket failed'),
    );

    if (this.sockets.total >= limit) {
      metrics.overLimit.inc();
      socket.close(CloseCode.tooManyConnections, `too many connections: the limit is ${limit}`);
      return;
    }
    if (this.sockets.of(peer.client) >= limitPerClient) {
      socket.close(CloseCode.tooManyPerClient, `too many connections from one address: the limit is ${limitPerClient}`);
      return;
    }

    const connection = new Connection(socket, peer, { ...this.parts, onQueued: (bytes) => this.#onQueued(bytes) });
    this.#open.add(connection);
    this.sockets.add(peer.client, 1);
    metrics.established.inc();
    socket.on('close', () => {
      this.#open.delete(connection);
      this.sockets.add(peer.client, -1);
      metrics.closed.inc();
    });
  }

  drain(): void {
    for (const connection of this.#open) connection.drain();
  }

  closeAll(): void {
    for (const connection of this.#open) connection.close(CloseCode.goingAway, 'the relay is stopping');
  }

  /** Enforces the limit on total unsent bytes. Drops the connections with the most unsent data until the rest fit. */
  #onQueued(bytes: number): void {
    this.#bytesSinceRecount += bytes;
    if (this.#bytesSinceRecount < RECOUNT_BYTES) return;
    this.#bytesSinceRecount = 0;

    let total = 0;
    for (const connection of [...this.#open].sort((a, b) => a.unsentBytes - b.unsentBytes)) {
      total += connection.unsentBytes;
      if (total > MAX_UNSENT_BYTES - RECOUNT_BYTES) connection.drop();
    }
  }
}
