import type { Histogram } from 'prom-client';
import type { Pool } from 'undici';
import type { MirrorAddress } from '../../../config/values/mirror-address.js';
import { version } from '../../../config/version.js';
import type { MirrorRequest } from '../transport.js';
import { Exchange } from './exchange.js';
import { Failure } from './failure.js';
import { Gate } from './gate.js';

const QUEUE_FULL = new Failure('declined', 'too many requests are waiting for it');

export interface EndpointOptions {
  connections: number;
  timeoutMs: number;
  responses: Histogram<'method' | 'statusCode'>;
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
    const { connections, timeoutMs } = options;
    // A request may wait in the queue for three quarters of its timeout. The rest is left for the mirror to respond.
    this.#gate = new Gate({ connections, rate: address.rate, maxWaitMs: timeoutMs * 0.75 });
    const common = { accept: 'application/json', 'user-agent': `hbar-relay/${version}`, ...address.headers };
    this.#getHeaders = Object.entries({ ...common, 'accept-encoding': 'gzip' }).flat();
    this.#postHeaders = Object.entries({ ...common, 'content-type': 'application/json' }).flat();
  }

  /** Whether a new request would start immediately, without queueing. */
  isOpen(urgent: boolean): boolean {
    return this.#gate.isOpen(urgent);
  }

  send(request: MirrorRequest): Exchange {
    const exchange = new Exchange(this.#buffered, request.inParts);
    const start = (): void => {
      exchange.sentAt = performance.now();
      void this.#dispatch(request, exchange);
    };
    void exchange.result.then(() => {
      if (exchange.sentAt === undefined) {
        this.#gate.withdraw(start);
        return;
      }
      const labels = { method: request.route, statusCode: exchange.status };
      this.options.responses.observe(labels, performance.now() - exchange.sentAt);
      this.#gate.leave();
    });
    if (!this.#gate.enter(start, request.urgent === true)) exchange.abort(QUEUE_FULL);
    return exchange;
  }

  async close(): Promise<void> {
    const destroyed = this.#pool?.then((pool) => pool.destroy());
    this.#gate.close();
    await destroyed;
  }

  async #dispatch({ path, body }: MirrorRequest, exchange: Exchange): Promise<void> {
    const { basePath, query } = this.address;
    const pool = await (this.#pool ??= this.#connect());
    pool.dispatch(
      {
        method: body === undefined ? 'GET' : 'POST',
        path: query === '' ? basePath + path : `${basePath}${path}${path.includes('?') ? '&' : '?'}${query}`,
        headers: body === undefined ? this.#getHeaders : this.#postHeaders,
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
