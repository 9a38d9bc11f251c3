import type { WebSocket } from 'ws';
import { CloseCode } from './close-code.js';
import { Connection, type ConnectionParts, type Peer } from './connection.js';
import type { Tally } from '../tally.js';

const MAX_UNSENT_BYTES = 128 * 2 ** 20;
/** Summing up takes a walk over every socket, so it is done only after this much more has been written. */
const RECOUNT_BYTES = 16 * 2 ** 20;

/** The open sockets of this replica, and the limits on all of them together. */
export class Connections {
  readonly #open = new Set<Connection>();
  #uncountedBytes = 0;

  constructor(
    private readonly parts: ConnectionParts,
    private readonly sockets: Tally,
  ) {}

  /** One that is over a limit is refused with a close code, since a browser shows no status of a failed handshake. */
  accept(socket: WebSocket, peer: Peer): void {
    const { config, metrics, runtime } = this.parts;
    const { WS_CONNECTION_LIMIT: limit, WS_CONNECTION_LIMIT_PER_IP: limitOfOne } = config;
    // ws has already begun to close the socket, with the code for what the client did wrong.
    socket.on('error', (error) =>
      runtime.logger.debug({ err: error, requestId: peer.requestId }, 'A WebSocket failed'),
    );

    if (this.sockets.total >= limit) {
      metrics.overLimit.inc();
      socket.close(CloseCode.tooManyConnections, `too many connections: the limit is ${limit}`);
      return;
    }
    if (this.sockets.of(peer.client) >= limitOfOne) {
      socket.close(CloseCode.tooManyOfOneClient, `too many connections from one address: the limit is ${limitOfOne}`);
      return;
    }

    const connection = new Connection(socket, peer, { ...this.parts, grew: (bytes) => this.#grew(bytes) });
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

  cutOff(): void {
    for (const connection of this.#open) connection.close(CloseCode.goingAway, 'the relay is stopping');
  }

  /** Drops those who are furthest behind, until the rest fit. */
  #grew(bytes: number): void {
    this.#uncountedBytes += bytes;
    if (this.#uncountedBytes < RECOUNT_BYTES) return;
    this.#uncountedBytes = 0;

    let total = 0;
    for (const connection of [...this.#open].sort((a, b) => a.unsentBytes - b.unsentBytes)) {
      total += connection.unsentBytes;
      if (total > MAX_UNSENT_BYTES - RECOUNT_BYTES) connection.drop();
    }
  }
}
