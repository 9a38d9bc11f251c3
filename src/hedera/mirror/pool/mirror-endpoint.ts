import type { Histogram } from 'prom-client';
import type { Pool } from 'undici';
import type { MirrorAddress } from '../../../config/values/mirror-address.js';
import { version } from '../../../config/version.js';
import { ShareFullError } from '../../../rpc/share-full-error.js';
import type { CallScope } from '../../../scheduling/call-scope.js';
import type { MirrorRequest } from '../transport.js';
import { CallReporter } from './call-reporter.js';
import { Exchange } from './exchange.js';
import { Failure } from './failure.js';
import { Gate } from './gate.js';
import type { QueueMetrics } from './queue-metrics.js';

const QUEUE_FULL = new Failure('declined', 'too many requests are waiting for it');

/**
 * Estimates how many mirror requests a JSON-RPC call makes, from the route of its first request. A call that looks up a
 * block goes on to read the block's results, logs and gas price. A lookup of a transaction usually needs nothing more,
 * because the transaction is still pending or its block is cached.
 */
function expectedRequests(route: string): number {
  if (route.startsWith('blocks')) return 4;
  return route.startsWith('contracts/results') ? 1.25 : 1;
}

export interface EndpointOptions {
  connections: number;
  timeoutMs: number;
  /** The time that the relay has to answer a whole JSON-RPC call. */
  callTimeoutMs: number;
  responses: Histogram<'method' | 'statusCode'>;
  queue: QueueMetrics;
}

/** The HTTP connection pool and request queue for one mirror. Retries and request timeouts are the caller's job. */
export class MirrorEndpoint {
  readonly #gate: Gate;
  readonly #getHeaders: string[];
  readonly #postHeaders: string[];
  readonly #buffered = { bytes: 0 };
  #pool?: Promise<Pool>;

  constructor(
    private readonly address: MirrorAddress,
    private readonly options: EndpointOptions,
  ) {
    const { connections, timeoutMs, callTimeoutMs } = options;
    this.#gate = new Gate({
      connections,
      rate: address.rate,
      // Leave a quarter of each timeout for the mirror to respond.
      maxWaitMs: timeoutMs * 0.75,
      maxReadWaitMs: Math.min(timeoutMs, callTimeoutMs * 0.75),
    });
    options.queue.watchDepth(address.origin, () => this.#gate.depth);
    const common = { accept: 'application/json', 'user-agent': `hbar-relay/${version}`, ...address.headers };
    this.#getHeaders = Object.entries({ ...common, 'accept-encoding': 'gzip' }).flat();
    this.#postHeaders = Object.entries({ ...common, 'content-type': 'application/json' }).flat();
  }

  /** Whether a new request would start immediately, without queueing. */
  isOpen(urgent: boolean, call?: CallScope): boolean {
    return this.#gate.isOpen(urgent, call);
  }

  /** Sends or queues a request. `call` is the JSON-RPC call that needs the response, if there is such a call. */
  send(request: MirrorRequest, call?: CallScope): Exchange {
    const { origin } = this.address;
    const urgent = request.urgent === true;
    const exchange = new Exchange(this.#buffered, request.inParts);
    const isQueued = !this.#gate.isOpen(urgent, call);
    const queuedAt = isQueued ? performance.now() : undefined;
    const reporter = call && new CallReporter(call, origin, request);

    const start = (): void => {
      exchange.sentAt = performance.now();
      if (queuedAt !== undefined) {
        this.options.queue.waited(origin, exchange.sentAt - queuedAt);
        reporter?.waited(queuedAt, exchange.sentAt);
      }
      void this.#dispatch(request, exchange, reporter?.sending());
    };
    void exchange.result.then((result) => {
      if (exchange.sentAt === undefined) {
        this.#gate.withdraw(start);
        return;
      }
      const responseMs = performance.now() - exchange.sentAt;
      this.options.responses.observe({ method: request.route, statusCode: exchange.status }, responseMs);
      reporter?.ended(responseMs, exchange.status, result instanceof Failure ? result : undefined);
      this.#gate.leave(call);
    });

    // While requests are queued, don't spend the mirror's rate on a read whose client has gone.
    const isWanted = !isQueued || urgent || !call?.abandoned();
    if (!isWanted) exchange.abort(this.refusal(urgent, call));
    else if (!this.#gate.enter(start, urgent, call, isQueued ? expectedRequests(request.route) : 1)) {
      this.options.queue.refused(origin);
      exchange.abort(this.refusal(urgent, call));
    } else if (call) {
      // Urgent requests have a queue of their own, which says nothing about whether there is room for reads.
      if (!urgent) call.admission.granted = true;
      call.mirror.requests++;
    }
    return exchange;
  }

  /** Returns the failure for a request that this mirror's queue will not serve. */
  refusal(urgent: boolean, call?: CallScope): Failure {
    if (!call) return QUEUE_FULL;
    // Suggest a retry when half of the caller's backlog has been served, so that its queue does not run empty.
    const retryInMs = this.#gate.backlogMs(urgent, call.share) / 2;
    const refusal = new ShareFullError('too many of your requests are waiting for the mirror node', retryInMs);
    return new Failure('declined', QUEUE_FULL.reason, { refusal });
  }

  async close(): Promise<void> {
    const destroyed = this.#pool?.then((pool) => pool.destroy());
    this.#gate.close();
    await destroyed;
  }

  async #dispatch({ path, body }: MirrorRequest, exchange: Exchange, callHeaders?: string[]): Promise<void> {
    const { basePath, query } = this.address;
    const headers = body === undefined ? this.#getHeaders : this.#postHeaders;
    const pool = await (this.#pool ??= this.#connect());
    pool.dispatch(
      {
        method: body === undefined ? 'GET' : 'POST',
        path: query === '' ? basePath + path : `${basePath}${path}${path.includes('?') ? '&' : '?'}${query}`,
        headers: callHeaders ? headers.concat(callHeaders) : headers,
        body,
      },
      exchange,
    );
  }

  async #connect(): Promise<Pool> {
    const { default: UndiciPool } = await import('undici/lib/dispatcher/pool.js');
    const { connections, timeoutMs } = this.options;
    return new UndiciPool(this.address.origin, {
      connections,
      connectTimeout: timeoutMs,
      headersTimeout: 0,
      bodyTimeout: 0,
    });
  }
}
