import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import type { WebSocketServer } from 'ws';
import { RpcError, UnavailableError } from '../../rpc/errors.js';
import { rawRefusal } from '../http/raw-refusal.js';
import { requestIdOf } from '../http/request-id.js';
import type { RpcParts } from '../http/rpc-over-http.js';
import { Connections } from './connections.js';
import { Feeds, type FeedParts } from './feeds/feeds.js';
import { socketEndpoint } from './socket-endpoint.js';
import { socketMetrics } from './socket-metrics.js';
import { Tally } from '../tally.js';

const DRAIN_MS = 10_000;
const CLOSE_HANDSHAKE_MS = 2000;

export type SocketParts = RpcParts & FeedParts;

function refuseHandshake(socket: Duplex, refusal: RpcError): void {
  socket.end(rawRefusal(refusal), () => socket.destroy());
}

/** Turns handshakes into connections, on whichever port they come. */
export class SocketServer {
  readonly #feeds: Feeds;
  readonly #connections: Connections;
  #server?: Promise<WebSocketServer>;
  #closing = false;

  constructor(private readonly parts: SocketParts) {
    const { config, runtime, table, traffic, memory } = parts;
    const feeds = new Feeds(parts);
    const sockets = new Tally();
    const metrics = socketMetrics(runtime.registry, { sockets, feeds });
    const endpoint = socketEndpoint(parts, metrics);
    const methods = table.within(config.RPC_WS_API);
    this.#feeds = feeds;
    this.#connections = new Connections(
      { config, runtime, traffic, endpoint, memory, methods, feeds, metrics },
      sockets,
    );
  }

  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    // Node.js has taken its own listener off, and a reset without one would end the process.
    socket.on('error', () => socket.destroy());
    this.#handshake(request, socket, head).catch((error: unknown) => {
      this.parts.runtime.logger.error({ err: error }, 'A WebSocket handshake failed');
      socket.destroy();
    });
  }

  rewind(head: bigint): void {
    this.#feeds.rewind(head);
  }

  /** Gives the calls in flight time to finish, and ends every socket with 1001. */
  async close(): Promise<void> {
    this.#closing = true;
    const server = await this.#server;
    const cutOff = setTimeout(() => this.#connections.cutOff(), DRAIN_MS);
    this.#connections.drain();
    if (server) await new Promise((resolve) => server.close(resolve));
    clearTimeout(cutOff);
    this.#feeds.close();
  }

  async #handshake(request: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
    const caller = await this.parts.traffic.identify(request);
    if (caller instanceof RpcError) {
      refuseHandshake(socket, caller);
      return;
    }
    const server = await (this.#server ??= this.#load());
    if (this.#closing) {
      refuseHandshake(socket, new UnavailableError('relay', 'it is stopping'));
      return;
    }

    const peer = { caller, requestId: requestIdOf(request), client: caller.countedAs ?? caller.ip };
    server.handleUpgrade(request, socket, head, (accepted) => this.#connections.accept(accepted, peer));
  }

  /** With the first handshake, so that a relay which gets none starts sooner. */
  async #load(): Promise<WebSocketServer> {
    const { WebSocketServer } = await import('ws');
    const options = {
      noServer: true,
      maxPayload: this.parts.config.WS_INPUT_SIZE_LIMIT,
      closeTimeout: CLOSE_HANDSHAKE_MS,
      // One message a turn, so that a client with thousands in one packet holds up nobody else.
      allowSynchronousEvents: false,
      // Pongs count as unsent bytes, like everything else that a client can make the relay write.
      autoPong: false,
      // Bytes that are not text get a parse error, as over HTTP.
      skipUTF8Validation: true,
    };
    return new WebSocketServer(options);
  }
}
