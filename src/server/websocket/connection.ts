import type { RawData, WebSocket } from 'ws';
import type { Config } from '../../config/load-config.js';
import type { Caller } from '../../rpc/caller.js';
import { RpcError } from '../../rpc/errors.js';
import type { Runtime } from '../../telemetry/runtime.js';
import type { Traffic } from '../../traffic/create-traffic.js';
import type { MemoryBudget } from '../memory-budget.js';
import type { RpcEndpoint, Sender } from '../calls/rpc-endpoint.js';
import { CloseCode } from './close-code.js';
import type { Feeds } from './feeds/feeds.js';
import { Outbox } from './outbox.js';
import type { SocketMetrics } from './socket-metrics.js';
import { SocketSubscriptions } from './socket-subscriptions.js';

const MAX_MESSAGES_IN_FLIGHT = 100;
const MAX_TIMER_MS = 2 ** 31 - 1;
/** All that a close frame has room for. */
const MAX_REASON_LENGTH = 123;

export interface ConnectionParts {
  config: Config;
  runtime: Runtime;
  traffic: Traffic;
  endpoint: RpcEndpoint;
  memory: MemoryBudget;
  methods: Sender['methods'];
  feeds: Feeds;
  metrics: SocketMetrics;
}

export interface Peer {
  caller: Caller;
  requestId: string;
  /** What the limits on one client count by. */
  client: string;
}

/** One open socket. */
export class Connection {
  readonly #outbox: Outbox;
  readonly #subscriptions: SocketSubscriptions;
  readonly #idleTimer: NodeJS.Timeout;
  readonly #pingTimer?: NodeJS.Timeout;
  readonly #unwatch: () => void;
  /** Messages that had been read before the socket was paused. */
  readonly #waiting: Buffer[] = [];
  #inFlight = 0;
  #state: 'open' | 'draining' | 'ended' = 'open';

  constructor(
    private readonly socket: WebSocket,
    private readonly peer: Peer,
    private readonly parts: ConnectionParts & { grew: (bytes: number) => void },
  ) {
    const { config, traffic, feeds, metrics, grew } = parts;
    const outbox = new Outbox(socket, { grew, wrote: () => this.#advance(), overflowed: () => this.drop() });
    this.#outbox = outbox;
    this.#subscriptions = new SocketSubscriptions({
      feeds,
      outbox,
      metrics,
      client: peer.client,
      limit: config.WS_SUBSCRIPTION_LIMIT,
      fail: (reason) => this.close(CloseCode.cannotContinue, reason),
    });
    this.#unwatch = traffic.watch(peer.caller, ({ message }) => this.close(CloseCode.callerRefused, message));

    const idleMs = Math.min(config.WS_MAX_INACTIVITY_TTL, MAX_TIMER_MS);
    this.#idleTimer = setTimeout(() => {
      // A client that waits for an answer is not idle, and its pongs may lie unread.
      if (this.#inFlight > 0) this.#heard();
      else this.close(CloseCode.idle, `nothing was received for ${idleMs} ms`);
    }, idleMs);
    // A client that only listens must be asked in time to show that it is there.
    const pingMs = Math.min(config.WS_PING_INTERVAL, idleMs / 3);
    if (pingMs > 0) this.#pingTimer = setInterval(() => outbox.backedUp || socket.ping(), pingMs);

    socket.on('message', (data) => this.#receive(data));
    socket.on('pong', () => this.#heard());
    socket.on('ping', (data) => {
      this.#heard();
      outbox.pong(data);
      this.#advance();
    });
    socket.on('close', () => this.#end());
  }

  get unsentBytes(): number {
    return this.#outbox.unsentBytes;
  }

  /** Starts no further call, and closes once those in flight are answered. */
  drain(): void {
    if (this.#state === 'open') this.#state = 'draining';
    this.#advance();
  }

  close(code: number, reason: string): void {
    this.#end();
    this.socket.close(code, reason.slice(0, MAX_REASON_LENGTH));
    // The client's own close frame must be read.
    this.socket.resume();
  }

  /** Without a close frame, which would only wait behind all that the client has not read. */
  drop(): void {
    const { caller, requestId } = this.peer;
    const fields = { ip: caller.ip, requestId, unsentBytes: this.unsentBytes };
    if (this.#state !== 'ended')
      this.parts.runtime.logger.warn(fields, 'Dropped a WebSocket client that does not read');
    this.#end();
    this.socket.terminate();
  }

  #heard(): void {
    if (this.#state !== 'ended') this.#idleTimer.refresh();
  }

  #receive(data: RawData): void {
    if (this.#state === 'ended') return;
    this.parts.metrics.messages.inc();
    this.#heard();
    // ws gives the other forms only when it is asked to.
    this.#waiting.push(data as Buffer);
    this.#advance();
  }

  /** A client that asks faster than it is answered, or than it reads, is made to wait by TCP. */
  #advance(): void {
    const hasRoom = (): boolean =>
      this.#state === 'open' && this.#inFlight < MAX_MESSAGES_IN_FLIGHT && !this.#outbox.backedUp;
    for (let message; hasRoom() && (message = this.#waiting.shift());) void this.#answer(message.toString());

    if (this.#state === 'ended') return;
    if (this.#state === 'draining' && this.#inFlight === 0) this.close(CloseCode.goingAway, 'the relay is stopping');
    else if (!hasRoom()) this.socket.pause();
    else if (this.socket.isPaused) this.socket.resume();
  }

  async #answer(body: string): Promise<void> {
    const { traffic, endpoint, methods, runtime, memory } = this.parts;
    const { requestId, client } = this.peer;
    const caller = traffic.recheck(this.peer.caller);
    if (caller instanceof RpcError) {
      this.close(CloseCode.callerRefused, caller.message);
      return;
    }

    const sender = { caller, requestId, methods, gone: () => this.#state === 'ended' };
    this.#inFlight++;
    const claim = memory.claim(client);
    try {
      await this.#subscriptions.sendAnswer(
        async (subscriptions) => (await endpoint.answer(body, { ...sender, subscriptions, claim })).body,
      );
    } catch (error) {
      runtime.logger.error({ err: error, requestId }, 'A WebSocket message could not be answered');
      this.close(CloseCode.cannotContinue, 'internal error');
    }
    // From here the outbox counts the answer.
    claim.release();
    this.#inFlight--;
    this.#heard();
    this.#advance();
  }

  #end(): void {
    this.#state = 'ended';
    this.#waiting.length = 0;
    clearTimeout(this.#idleTimer);
    clearInterval(this.#pingTimer);
    this.#unwatch();
    this.#subscriptions.close();
  }
}
