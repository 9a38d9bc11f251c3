import type { WebSocket } from 'ws';
import { CloseCode } from './close-code.js';
import { Connection, type ConnectionParts, type Peer } from './connection.js';
import { discardInput } from './inbox.js';
import { Tally } from '../tally.js';

const MAX_UNSENT_BYTES = 128 * 2 ** 20;
/**
 * How many bytes may be queued between checks of the total unsent bytes. A check visits every connection, so it is too
 * expensive to run on every write.
 */
const RECOUNT_BYTES = 16 * 2 ** 20;

/** Tracks this replica's open WebSocket connections, and limits their number and their total unsent bytes. */
export class Connections {
  readonly #open = new Set<Connection>();
  readonly #byHolder = new Tally();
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
    const { metrics, runtime } = this.parts;
    // Only log the error: ws has already started to close the socket, with a close code that tells the client what it
    // did wrong.
    socket.on('error', (error) =>
      runtime.logger.debug({ err: error, requestId: peer.requestId }, 'A WebSocket failed'),
    );

    const refusal = this.#refusal(peer);
    if (refusal) {
      if (refusal.code === CloseCode.tooManyConnections) metrics.overLimit.inc();
      socket.close(refusal.code, refusal.reason);
      discardInput(peer.stream);
      return;
    }

    const connection = new Connection(socket, peer, { ...this.parts, onQueued: (bytes) => this.#onQueued(bytes) });
    this.#open.add(connection);
    this.sockets.add(peer.client, 1);
    this.#byHolder.add(peer.holder, 1);
    metrics.established.inc();
    socket.on('close', () => {
      this.#open.delete(connection);
      this.sockets.add(peer.client, -1);
      this.#byHolder.add(peer.holder, -1);
      metrics.closed.inc();
    });
  }

  drain(): void {
    for (const connection of this.#open) connection.drain();
  }

  closeAll(): void {
    for (const connection of this.#open) connection.close(CloseCode.goingAway, 'the relay is stopping');
  }

  #refusal({ client, holder }: Peer): { code: number; reason: string } | undefined {
    const { WS_CONNECTION_LIMIT: limit, WS_CONNECTION_LIMIT_PER_IP: limitPerClient } = this.parts.config;
    if (this.sockets.total >= limit) {
      return { code: CloseCode.tooManyConnections, reason: `too many connections: the limit is ${limit}` };
    }
    const code = CloseCode.tooManyPerClient;
    if (this.sockets.of(client) >= limitPerClient) {
      return { code, reason: `too many connections from one address: the limit is ${limitPerClient}` };
    }
    // An API key or an IPv6 /48 can consist of many clients, so it may have more than one client may.
    const share = Math.max(this.#byHolder.shareOf(holder, limit), limitPerClient);
    if (this.#byHolder.of(holder) < share) return undefined;
    return { code, reason: `too many connections from one caller: the limit is ${share}` };
  }

  /** Enforces the limit on total unsent bytes. */
  #onQueued(bytes: number): void {
    this.#bytesSinceRecount += bytes;
    if (this.#bytesSinceRecount < RECOUNT_BYTES) return;
    this.#bytesSinceRecount = 0;

    // Rank each connection by its own unsent bytes plus those of its holder's smaller connections, and drop the highest
    // ranks until the rest fit. That takes from the holder with the most unsent data first. Ranking by a connection's
    // own bytes would let a caller with many small backlogs push out another caller's one large response.
    const byHolder = new Tally();
    const ranked = [...this.#open]
      .map((connection) => ({ connection, unsentBytes: connection.unsentBytes }))
      .sort((a, b) => a.unsentBytes - b.unsentBytes)
      .map(({ connection, unsentBytes }) => {
        byHolder.add(connection.peer.holder, unsentBytes);
        return { connection, unsentBytes, rank: byHolder.of(connection.peer.holder) };
      });
    let total = 0;
    for (const { connection, unsentBytes } of ranked.sort((a, b) => a.rank - b.rank)) {
      total += unsentBytes;
      if (total > MAX_UNSENT_BYTES - RECOUNT_BYTES) connection.drop();
    }
  }
}
