import type { Duplex } from 'node:stream';
import type { RawData, WebSocket } from 'ws';
import type { Config } from '../../config/load-config.js';
import type { Caller } from '../../rpc/caller.js';
import { RpcError } from '../../rpc/errors.js';
import type { Runtime } from '../../telemetry/runtime.js';
import type { Traffic } from '../../traffic/create-traffic.js';
import { MEMORY_LIMIT, type MemoryBudget } from '../memory-budget.js';
import type { RpcEndpoint, Sender } from '../calls/rpc-endpoint.js';
import { CloseCode } from './close-code.js';
import type { Feeds } from './feeds/feeds.js';
import { discardInput, Inbox } from './inbox.js';
import { Outbox } from './outbox.js';
import type { SocketMetrics } from './socket-metrics.js';
import { SocketSubscriptions } from './socket-subscriptions.js';

const MAX_MESSAGES_IN_FLIGHT = 100;
const MAX_TIMER_MS = 2 ** 31 - 1;
/** The longest reason, in bytes, that fits in a WebSocket close frame. */
const MAX_REASON_LENGTH = 123;

export interface ConnectionParts {
  config: Config;
  runtime: Runtime;
  traffic: Traffic;
  endpoint: RpcEndpoint;
  /** The memory for calls in flight, which is shared with HTTP. */
  memory: MemoryBudget;
  /**
   * The memory for messages that are arriving or waiting to be processed. A socket that exceeds this budget has to be
   * closed, so it is separate from `memory`: a client with many slow calls in flight should only get errors.
   */
  inboxMemory: MemoryBudget;
  methods: Sender['methods'];
  feeds: Feeds;
  metrics: SocketMetrics;
}

export interface Peer {
  caller: Caller;
  requestId: string;
  /**
   * Identifies the client for per-client limits. It is the client's IPv4 address, its IPv6 /64 prefix or, if
   * RATE_LIMIT_IDENTITY identifies the client, a hash of that identity.
   */
  client: string;
  /** The caller whose share of the relay this connection uses. One holder, such as an API key, can be many clients. */
  holder: string;
  /** The TCP connection beneath the WebSocket. */
  stream: Duplex;
}

/** One open WebSocket connection. Handles its messages, subscriptions, pings, idle timeout and backpressure. */
export class Connection {
  readonly #inbox: Inbox;
  readonly #outbox: Outbox;
  readonly #subscriptions: SocketSubscriptions;
  readonly #idleTimer: NodeJS.Timeout;
  readonly #pingTimer?: NodeJS.Timeout;
  readonly #unwatch: () => void;
  #inFlight = 0;
  #state: 'open' | 'draining' | 'ended' = 'open';

  constructor(
    private readonly socket: WebSocket,
    readonly peer: Peer,
    private readonly parts: ConnectionParts & { onQueued: (bytes: number) => void },
  ) {
    const { config, traffic, feeds, metrics, onQueued } = parts;
    this.#inbox = new Inbox({
      socket,
      stream: peer.stream,
      claim: parts.inboxMemory.claim(peer.holder),
      maxMessageBytes: config.WS_INPUT_SIZE_LIMIT,
      onOverflow: () => {
        this.close(CloseCode.tryAgainLater, `too many large messages are arriving: ${MEMORY_LIMIT}`);
        discardInput(peer.stream);
      },
    });
    const outbox = new Outbox(socket, {
      onQueued,
      onWritten: () => this.#processQueue(),
      onOverflow: () => this.drop(),
    });
    this.#outbox = outbox;
    this.#subscriptions = new SocketSubscriptions({
      feeds,
      outbox,
      metrics,
      client: peer.client,
      holder: peer.holder,
      limit: config.WS_SUBSCRIPTION_LIMIT,
      fail: (reason) => this.close(CloseCode.cannotContinue, reason),
    });
    this.#unwatch = traffic.watch(peer.caller, ({ message }) => this.close(CloseCode.callerRefused, message));

    const idleMs = Math.min(config.WS_MAX_INACTIVITY_TTL, MAX_TIMER_MS);
    this.#idleTimer = setTimeout(() => {
      // Don't close a connection as idle while it has a call in flight. The relay may have stopped reading from the
      // socket (backpressure), and then cannot see the client's pongs.
      if (this.#inFlight > 0) this.#resetIdleTimer();
      else this.close(CloseCode.idle, `nothing was received for ${idleMs} ms`);
    }, idleMs);
    // Ping several times per idle timeout, so that the pongs of a client that only listens keep its connection open.
    const pingMs = Math.min(config.WS_PING_INTERVAL, idleMs / 3);
    if (pingMs > 0) this.#pingTimer = setInterval(() => outbox.backedUp || socket.ping(), pingMs);

    socket.on('message', (data) => this.#receive(data));
    socket.on('pong', () => this.#resetIdleTimer());
    socket.on('ping', (data) => {
      this.#resetIdleTimer();
      outbox.pong(data);
      this.#processQueue();
    });
    socket.on('close', () => this.#end());
  }

  get unsentBytes(): number {
    return this.#outbox.unsentBytes;
  }

  /** Stops processing new messages, and closes the connection once the calls in flight have been answered. */
  drain(): void {
    if (this.#state === 'open') this.#state = 'draining';
    this.#processQueue();
  }

  close(code: number, reason: string): void {
    this.#end();
    this.socket.close(code, reason.slice(0, MAX_REASON_LENGTH));
    // Resume the socket if it was paused: the closing handshake completes only when the client's close frame is read.
    this.socket.resume();
  }

  /**
   * Terminates the connection of a client that is not reading. No close frame is sent, because it would be queued
   * behind all the data that the client has not read.
   */
  drop(): void {
    const { caller, requestId } = this.peer;
    const fields = { ip: caller.ip, requestId, unsentBytes: this.unsentBytes };
    if (this.#state !== 'ended')
      this.parts.runtime.logger.warn(fields, 'Dropped a WebSocket client that does not read');
    this.#end();
    this.socket.terminate();
  }

  #resetIdleTimer(): void {
    if (this.#state !== 'ended') this.#idleTimer.refresh();
  }

  #receive(data: RawData): void {
    if (this.#state === 'ended') return;
    this.parts.metrics.messages.inc();
    this.#resetIdleTimer();
    // `data` is always a Buffer, because ws uses the other `RawData` types only if `binaryType` is changed.
    this.#inbox.add(data as Buffer);
    this.#processQueue();
  }

  /**
   * Processes queued messages, and applies backpressure: stops reading from the socket while too many requests are in
   * flight or too much response data is unsent, so that TCP slows the client down. Also closes a draining connection
   * once its last call has finished.
   */
  #processQueue(): void {
    const hasRoom = (): boolean =>
      this.#state === 'open' && this.#inFlight < MAX_MESSAGES_IN_FLIGHT && !this.#outbox.backedUp;
    for (let message; hasRoom() && (message = this.#inbox.take());) void this.#answer(message.toString());

    if (this.#state === 'ended') return;
    if (this.#state === 'draining' && this.#inFlight === 0) this.close(CloseCode.goingAway, 'the relay is stopping');
    else if (!hasRoom()) this.socket.pause();
    else if (this.socket.isPaused) this.socket.resume();
  }

  async #answer(body: string): Promise<void> {
    const { traffic, endpoint, methods, runtime, memory } = this.parts;
    const { requestId, holder } = this.peer;
    const caller = traffic.recheck(this.peer.caller);
    if (caller instanceof RpcError) {
      this.close(CloseCode.callerRefused, caller.message);
      return;
    }

    const sender = { caller, requestId, methods, isDisconnected: () => this.#state === 'ended' };
    this.#inFlight++;
    const claim = memory.claim(holder);
    try {
      await this.#subscriptions.sendAnswer(
        async (subscriptions) => (await endpoint.answer(body, { ...sender, subscriptions, claim })).body,
      );
    } catch (error) {
      runtime.logger.error({ err: error, requestId }, 'A WebSocket message could not be answered');
      this.close(CloseCode.cannotContinue, 'internal error');
    }
    // The response now counts towards the outbox's unsent bytes, so the request's memory reservation is no longer
    // needed.
    claim.release();
    this.#inFlight--;
    this.#resetIdleTimer();
    this.#processQueue();
  }

  #end(): void {
    this.#state = 'ended';
    this.#inbox.clear();
    clearTimeout(this.#idleTimer);
    clearInterval(this.#pingTimer);
    this.#unwatch();
    this.#subscriptions.close();
  }
}
