import { setMaxListeners } from 'node:events';
import { constants, type ClientHttp2Stream } from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import { connectivityState, Metadata, type Client, type ClientUnaryCall } from '@grpc/grpc-js';
import { version } from '../../config/version.js';
import type { ConsensusNode, NodeAddress } from './consensus-node.js';
import { dial, grpcDeadline } from './dial.js';
import { NotDeliveredError } from './not-delivered-error.js';

/** When connecting to a node, an address whose last request failed is dialled this much later than the others. */
const HEAD_START_MS = 250;
/**
 * When a node refuses a request's HTTP/2 stream, the request is resent at once. If it is refused again, the pause
 * before each resend starts at this value and doubles up to `MAX_BACKOFF_MS`.
 */
const FIRST_BACKOFF_MS = 5;
const MAX_BACKOFF_MS = 100;
/**
 * Don't resend a request with less time than this left. The resend would probably time out, which would turn a request
 * that certainly was not delivered into one with an unknown outcome.
 */
const MIN_RESEND_TIME_MS = 50;

interface Connection {
  address: NodeAddress;
  client: Client;
  activeCalls: number;
}

interface PendingConnection {
  result: Promise<Connection>;
  race: AbortController;
  deadline: number;
}

type CallResult = { answer: Buffer } | { error: Error; mayBeProcessed: boolean };

/** The private grpc-js fields through which `wasRefused` reaches a call's HTTP/2 stream. */
interface CallInternals {
  call?: { call?: { child?: { underlyingCalls?: { call?: { child?: { http2Stream?: ClientHttp2Stream } } }[] } } };
}

const identity = (bytes: Buffer): Buffer => bytes;

/**
 * Sends one node's requests over a shared connection. All of the node's addresses are dialled at once and the first to
 * connect is kept, so a dead address causes no delay. A request is sent again only if the node certainly did not
 * process it. Such resends are routine, because a node closes each connection after 15 s and refuses the streams that
 * it has not started.
 */
export class NodeChannel {
  #connection?: Connection;
  #connecting?: PendingConnection;
  #closed = false;
  /**
   * Addresses whose latest request failed. They are dialled after the others, because a node's proxy can accept
   * connections while the node behind it is down.
   */
  readonly #suspects = new Set<NodeAddress>();

  constructor(
    readonly node: ConsensusNode,
    private readonly deadlineMs: number,
  ) {}

  /**
   * Sends a request and returns the node's answer, within one deadline that also covers connecting and resending.
   * Throws `NotDeliveredError` if the request certainly never reached the node. After any other error, the node may
   * have processed the request.
   */
  async request(method: string, request: Uint8Array): Promise<Buffer> {
    const bytes = Buffer.from(request.buffer, request.byteOffset, request.length);
    let attemptStart = performance.now();
    const deadline = attemptStart + this.deadlineMs;
    for (let refusals = 0; ; refusals++) {
      if (this.#closed) throw new NotDeliveredError('The channel is closed');
      const connection = this.#readyConnection() ?? (await this.#connect(attemptStart, deadline));
      const result = await this.#call(connection, method, bytes, deadline);
      if ('answer' in result) {
        this.#suspects.delete(connection.address);
        return result.answer;
      }
      const { error, mayBeProcessed } = result;
      // Drop the connection after any failure, even a refused stream. A proxy that is shutting down can keep a
      // connection open and refuse every stream on it.
      this.#retire(connection);
      if (mayBeProcessed) {
        this.#suspects.add(connection.address);
        throw error;
      }
      const backoffMs = refusals === 0 ? 0 : Math.min(FIRST_BACKOFF_MS * 2 ** (refusals - 1), MAX_BACKOFF_MS);
      if (deadline - performance.now() < backoffMs + MIN_RESEND_TIME_MS) {
        // Dial this address last next time, or an address that connects fastest but refuses every request would be
        // chosen forever.
        this.#suspects.add(connection.address);
        throw new NotDeliveredError(error.message, { cause: error });
      }
      if (backoffMs > 0) await sleep(backoffMs);
      attemptStart = performance.now();
    }
  }

  /** Closes the channel. Requests in flight still get their answers, but are not resent. */
  close(): void {
    this.#closed = true;
    this.#connecting?.race.abort();
    if (this.#connection) this.#retire(this.#connection);
  }

  async #call(connection: Connection, method: string, bytes: Buffer, deadline: number): Promise<CallResult> {
    connection.activeCalls++;
    try {
      return await unaryCall(connection.client, method, bytes, deadline);
    } finally {
      connection.activeCalls--;
      this.#closeIfUnused(connection);
    }
  }

  #readyConnection(): Connection | undefined {
    const connection = this.#connection;
    // gRPC would reconnect to the same address even if that address is dead, so dial all addresses again instead.
    if (connection && connection.client.getChannel().getConnectivityState(false) !== connectivityState.READY) {
      this.#retire(connection);
    }
    return this.#connection;
  }

  /** Stops using the connection for new requests. It is closed once its active calls have ended. */
  #retire(connection: Connection): void {
    if (connection !== this.#connection) return;
    this.#connection = undefined;
    this.#closeIfUnused(connection);
  }

  #closeIfUnused(connection: Connection): void {
    if (connection !== this.#connection && connection.activeCalls === 0) connection.client.close();
  }

  /**
   * Connects to the node. Concurrent requests share one connection attempt. The attempt gets the full time limit even
   * if the request that started it is about to time out, because newer requests may be waiting for it too.
   */
  #connect(now: number, requestDeadline: number): Promise<Connection> {
    if (!this.#connecting) {
      const race = new AbortController();
      setMaxListeners(0, race.signal);
      const deadline = now + this.deadlineMs;
      const result = this.#dialAll(deadline, race).finally(() => (this.#connecting = undefined));
      this.#connecting = { result, race, deadline };
    }
    const { result, deadline } = this.#connecting;
    if (deadline <= requestDeadline) return result;
    return new Promise((resolve, reject) => {
      const giveUp = (): void => reject(new NotDeliveredError('No address could be reached before the deadline'));
      const timer = setTimeout(giveUp, requestDeadline - now - MIN_RESEND_TIME_MS);
      void result.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }

  async #dialAll(deadline: number, race: AbortController): Promise<Connection> {
    const { addresses, certificateHash } = this.node;
    const { signal } = race;
    const attempt = async (address: NodeAddress): Promise<Connection> => {
      const client = await dial(address, { certificateHash, deadline, signal });
      if (signal.aborted) client.close();
      signal.throwIfAborted();
      race.abort();
      return (this.#connection = { address, client, activeCalls: 0 });
    };
    const first = addresses.filter((address) => !this.#suspects.has(address)).map(attempt);
    const headStart = Promise.race([Promise.allSettled(first), sleep(HEAD_START_MS, undefined, { ref: false })]);
    const later = [...this.#suspects].map((address) => headStart.then(() => attempt(address)));
    try {
      return await Promise.any([...first, ...later]);
    } catch (error) {
      const reasons = ((error as AggregateError).errors as Error[]).map(({ message }) => message);
      throw new NotDeliveredError(`No address could be reached. ${reasons.join('; ')}`);
    }
  }
}

function unaryCall(client: Client, method: string, bytes: Buffer, deadline: number): Promise<CallResult> {
  const metadata = new Metadata();
  metadata.set('x-user-agent', `hbar-relay/${version}`);
  const channel = client.getChannel();
  return new Promise((resolve) => {
    // Don't start a call on a connection that is not ready: grpc-js would dial again by itself, or throw if the client
    // is closed.
    if (channel.getConnectivityState(false) !== connectivityState.READY) {
      resolve({ error: new Error('The connection closed before the request was sent'), mayBeProcessed: false });
      return;
    }
    const options = { deadline: grpcDeadline(deadline) };
    const call = client.makeUnaryRequest(method, identity, identity, bytes, metadata, options, (error, answer) => {
      if (answer) {
        resolve({ answer });
        return;
      }
      // A call that never got a stream reports the channel's target as its peer, instead of a socket address.
      const hadStream = call.getPeer() !== channel.getTarget();
      resolve({
        error: error ?? new Error('The node gave an empty answer'),
        mayBeProcessed: hadStream && !wasRefused(call),
      });
    });
  });
}

/**
 * Whether the server refused the call's HTTP/2 stream (REFUSED_STREAM), which guarantees that it did not process the
 * request (RFC 9113, section 8.7). Node.js also uses this code for streams that the server had not accepted when it
 * closed the connection with GOAWAY.
 *
 * The call's gRPC status is not proof, because a request that was processed can fail with the same status and text. So
 * this reads the stream from grpc-js's private fields. If grpc-js renames them, this returns false.
 */
function wasRefused(call: ClientUnaryCall): boolean {
  const stream = (call as CallInternals).call?.call?.child?.underlyingCalls?.[0]?.call?.child?.http2Stream;
  if (stream?.rstCode !== constants.NGHTTP2_REFUSED_STREAM) return false;
  // Node.js copies the error code of a GOAWAY to every open stream, including streams that the server has processed. So
  // a code that came with a session error does not count as a refusal.
  const error: NodeJS.ErrnoException | null = stream.errored;
  return error?.code !== 'ERR_HTTP2_SESSION_ERROR';
}
