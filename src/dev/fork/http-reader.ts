import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import Pool from 'undici/lib/dispatcher/pool.js';
import { readJson } from '../../config/values/formats.js';
import type { MirrorAddress } from '../../config/values/mirror-address.js';
import { version } from '../../config/version.js';
import { errorSchema } from '../../hedera/mirror/mirror-reader.js';
import { Exchange } from '../../hedera/mirror/pool/exchange.js';
import { Failure } from '../../hedera/mirror/pool/failure.js';
import type { RequestRate } from '../../hedera/mirror/pool/request-rate.js';
import type { MirrorResponse } from '../../hedera/mirror/transport.js';
import { type MirrorReader, RemoteUnavailable } from '../../remote-state/mirror-reader.js';

const MAX_CONNECTIONS = 16;
const NOT_A_MIRROR = new Failure('fault', "its answer is not in the format of a mirror node's REST API");
const CLOSED = new Failure('denied', 'the fork has been closed');

interface RetryPolicy {
  /** How long one attempt may wait for its whole response. */
  timeoutMs: number;
  /** The pause before each retry, for each kind of temporary failure. A request fails when these are used up. */
  pausesMs: Partial<Record<Failure['kind'], readonly number[]>>;
  /** The longest `Retry-After` that is waited for. A request fails at once if the mirror asks for a longer pause. */
  maxRetryAfterMs: number;
}

const RETRY_POLICY: RetryPolicy = {
  timeoutMs: 5000,
  pausesMs: { fault: [50, 250, 700, 2000], throttled: [100, 200, 400, 800, 1000, 1000, 1000, 1000, 1000, 1000] },
  maxRetryAfterMs: 10_000,
};

/** Reads from the mirror node of a forked network, within the mirror's rate limit. Retries temporary failures. */
export class HttpReader implements MirrorReader {
  readonly #pool: Pool;
  readonly #buffered = { bytes: 0 };
  readonly #closing = new AbortController();
  /** The requests that are waiting for a connection. */
  readonly #waiting: (() => void)[] = [];
  #freeConnections = MAX_CONNECTIONS;
  /** No request is sent before this time, by `performance.now()`, because the mirror has answered HTTP 429. */
  #pausedUntil = 0;

  constructor(
    private readonly address: MirrorAddress,
    private readonly rate: RequestRate,
    private readonly retryPolicy = RETRY_POLICY,
  ) {
    this.#pool = new Pool(address.origin, { connections: MAX_CONNECTIONS, connectTimeout: retryPolicy.timeoutMs });
    setMaxListeners(0, this.#closing.signal);
  }

  async get(path: string): Promise<string | undefined> {
    const { status, body } = await this.#request(path);
    if (status === 404) return undefined;
    if (status < 300) return body;
    throw this.#errorOf(`it refused a request for ${path.split('?')[0] ?? ''} (HTTP ${status})`);
  }

  post(path: string, body: string): Promise<MirrorResponse> {
    return this.#request(path, body);
  }

  /** Fails the requests that are under way, and closes the connections. */
  async close(): Promise<void> {
    this.#closing.abort();
    await this.#pool.destroy();
  }

  async #request(path: string, body?: string): Promise<MirrorResponse> {
    const failures: Failure['kind'][] = [];
    for (;;) {
      const result = await this.#withConnection(() => this.#attempt(path, body));
      if (!(result instanceof Failure)) return result;
      const { kind, reason, details } = result;
      const { retryAfterMs = 0 } = details;
      const pauseMs = this.retryPolicy.pausesMs[kind]?.[failures.filter((earlier) => earlier === kind).length];
      failures.push(kind);
      if (pauseMs === undefined || retryAfterMs > this.retryPolicy.maxRetryAfterMs) throw this.#errorOf(reason);
      const waitMs = Math.max(pauseMs, retryAfterMs);
      // The mirror limits our IP address as a whole, so a 429 pauses the other requests too.
      if (kind === 'throttled') this.#pausedUntil = Math.max(this.#pausedUntil, performance.now() + waitMs);
      await this.#sleep(waitMs);
    }
  }

  /** Queues requests here and not in the pool, so that a request's timeout does not run while it waits its turn. */
  async #withConnection<T>(work: () => Promise<T>): Promise<T> {
    if (this.#freeConnections > 0) this.#freeConnections--;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await work();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#freeConnections++;
    }
  }

  async #attempt(path: string, body?: string): Promise<MirrorResponse | Failure> {
    for (let waitMs = this.#waitMs(); waitMs > 0; waitMs = this.#waitMs()) await this.#sleep(waitMs);
    if (this.#closing.signal.aborted) return CLOSED;
    this.rate.take(performance.now());

    const { basePath, query, headers } = this.address;
    const { timeoutMs } = this.retryPolicy;
    const exchange = new Exchange(this.#buffered);
    const timer = setTimeout(() => {
      exchange.abort(new Failure('fault', `it did not answer within ${timeoutMs / 1000} s`));
    }, timeoutMs);
    this.#pool.dispatch(
      {
        method: body === undefined ? 'GET' : 'POST',
        path: query === '' ? basePath + path : `${basePath}${path}${path.includes('?') ? '&' : '?'}${query}`,
        headers: {
          accept: 'application/json',
          'user-agent': `hbar-relay/${version}`,
          ...(body === undefined ? { 'accept-encoding': 'gzip' } : { 'content-type': 'application/json' }),
          ...headers,
        },
        body,
      },
      exchange,
    );
    const result = await exchange.result.finally(() => clearTimeout(timer));
    return result instanceof Failure || isFromMirror(result) ? result : NOT_A_MIRROR;
  }

  #waitMs(): number {
    const now = performance.now();
    return Math.max(this.#pausedUntil - now, this.rate.waitMs(now));
  }

  async #sleep(ms: number): Promise<void> {
    await sleep(ms, undefined, { signal: this.#closing.signal }).catch(() => {
      throw this.#errorOf(CLOSED.reason);
    });
  }

  /** Names only the mirror's origin, because the rest of its URL may hold an API key. */
  #errorOf(reason: string): RemoteUnavailable {
    return new RemoteUnavailable(`the fork cannot read from ${this.address.origin}: ${reason}`);
  }
}

/**
 * Whether a response is JSON and, for an error, in the mirror's error format. A 404 in another format comes from a
 * proxy, and must not be taken to mean that an account or a token does not exist.
 */
function isFromMirror({ status, body }: MirrorResponse): boolean {
  const json = readJson(body);
  return status < 300 ? typeof json === 'object' && json !== null : errorSchema.safeParse(json).success;
}
