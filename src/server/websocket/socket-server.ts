import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import type { WebSocketServer } from 'ws';
import { RpcError, UnavailableError } from '../../rpc/errors.js';
import { holderOf } from '../../rpc/holder.js';
import { AllowedOrigins } from '../allowed-origins.js';
import { RpcEndpoint } from '../calls/rpc-endpoint.js';
import { assignConnection } from '../http/admit-connections.js';
import { rawRefusal } from '../http/raw-refusal.js';
import { requestIdOf } from '../http/request-id.js';
import type { RpcParts } from '../http/rpc-over-http.js';
import { MemoryBudget } from '../memory-budget.js';
import { Connections } from './connections.js';
import { Feeds, type FeedParts } from './feeds/feeds.js';
import { socketMetrics, type SocketMetrics } from './socket-metrics.js';
import { Tally } from '../tally.js';

const DRAIN_MS = 10_000;
const CLOSE_HANDSHAKE_MS = 2000;

export type SocketParts = RpcParts & FeedParts;

function refuseHandshake(socket: Duplex, refusal: RpcError): void {
  socket.end(rawRefusal(refusal), () => socket.destroy());
}

/** Creates an RpcEndpoint that uses the same call handler as HTTP, with the WebSocket batch settings and metrics. */
function socketEndpoint({ config, runtime, handle }: RpcParts, metrics: SocketMetrics): RpcEndpoint {
  return new RpcEndpoint({
    config,
    handle,
    batch: {
      enabled: config.WS_BATCH_REQUESTS_ENABLED,
      maxSize: config.WS_BATCH_REQUESTS_MAX_SIZE,
      disallowedMethods: config.BATCH_REQUESTS_DISALLOWED_METHODS,
    },
    errorStatus: 200,
    observe({ method, durationMs }) {
      metrics.calls.inc({ method });
      metrics.callMs.observe({ method }, durationMs);
    },
    runtime,
  });
}

/**
 * Authenticates WebSocket handshakes and turns them into connections. The HTTP port and WEB_SOCKET_PORT share one
 * instance.
 */
export class SocketServer {
  readonly #feeds: Feeds;
  readonly #connections: Connections;
  readonly #origins: AllowedOrigins;
  #server?: Promise<WebSocketServer>;
  #closing = false;

  constructor(private readonly parts: SocketParts) {
    const { config, runtime, table, traffic, memory } = parts;
    const feeds = new Feeds(parts);
    const sockets = new Tally();
    const metrics = socketMetrics(runtime.registry, { sockets, feeds });
    const endpoint = socketEndpoint(parts, metrics);
    const methods = table.within(config.RPC_WS_API);
    this.#origins = new AllowedOrigins(config.CORS_ALLOWED_ORIGINS);
    this.#feeds = feeds;
    this.#connections = new Connections(
      { config, runtime, traffic, endpoint, memory, inboxMemory: new MemoryBudget(), methods, feeds, metrics },
      sockets,
    );
  }

  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    // Node.js removes its own error listener on upgrade. Without a listener, a connection reset would crash the
    // process.
    socket.on('error', () => socket.destroy());
    this.#handshake(request, socket, head).catch((error: unknown) => {
      this.parts.runtime.logger.error({ err: error }, 'A WebSocket handshake failed');
      socket.destroy();
    });
  }

  rewind(head: bigint, first: bigint): void {
    this.#feeds.rewind(head, first);
  }

  /** Gives in-flight calls time to finish, and closes every connection with code 1001 (going away). */
  async close(): Promise<void> {
    this.#closing = true;
    const server = await this.#server;
    const forceCloseTimer = setTimeout(() => this.#connections.closeAll(), DRAIN_MS);
    this.#connections.drain();
    if (server) await new Promise((resolve) => server.close(resolve));
    clearTimeout(forceCloseTimer);
    this.#feeds.close();
  }

  async #handshake(request: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
    // Browsers do not apply CORS to WebSocket, so only this check keeps other sites' pages from connecting.
    const caller = this.#origins.refusal(request.headers.origin) ?? (await this.parts.traffic.identify(request));
    if (caller instanceof RpcError) {
      refuseHandshake(socket, caller);
      return;
    }
    const server = await (this.#server ??= this.#load());
    const holder = holderOf(caller);
    const refusal = this.#closing
      ? new UnavailableError('relay', 'it is stopping')
      : assignConnection(request.socket, holder);
    if (refusal) {
      refuseHandshake(socket, refusal);
      return;
    }

    const client = caller.countedAs ?? caller.ip;
    const peer = { caller, requestId: requestIdOf(request), client, holder, stream: socket };
    server.handleUpgrade(request, socket, head, (accepted) => this.#connections.accept(accepted, peer));
  }

  /** Loads ws and creates its server. Deferred until the first handshake, so that the relay starts faster. */
  async #load(): Promise<WebSocketServer> {
    const { WebSocketServer } = await import('ws');
    const options = {
      noServer: true,
      maxPayload: this.parts.config.WS_INPUT_SIZE_LIMIT,
      closeTimeout: CLOSE_HANDSHAKE_MS,
      // Emit one message per event loop turn, so that a client sending thousands at once cannot block other clients.
      allowSynchronousEvents: false,
      // Send pongs through the Outbox instead, so that they count towards the limit on unsent bytes like any other
      // write.
      autoPong: false,
      // Answer invalid UTF-8 with a JSON-RPC parse error, as over HTTP, instead of closing the connection.
      skipUTF8Validation: true,
    };
    return new WebSocketServer(options);
  }
}
