import type { Dispatcher } from 'undici';
import type { MirrorResponse } from '../transport.js';
import { decodeAnswer, MAX_ANSWER_BYTES, TOO_LARGE } from './decode-answer.js';
import { Failure } from './failure.js';

const MAX_BUFFERED_BYTES = 4 * MAX_ANSWER_BYTES;
/**
 * Reading a response pauses for one event loop iteration after this many bytes. Node.js would otherwise read 2 MB per
 * iteration, which slows down other requests, since each of them needs several iterations.
 */
const BYTES_PER_TURN = 256 * 2 ** 10;

const BUFFERS_FULL = new Failure('declined', 'too many large answers are arriving at once');
const CANCELLED = new Failure('declined', 'the request was cancelled');
const ABORT = new Error('Aborted by the relay');

type Headers = Record<string, string | string[] | undefined>;

function retryAfterMs({ 'retry-after': value, date }: Headers): number | undefined {
  if (typeof value !== 'string') return undefined;
  // `Retry-After` may be a date on the mirror's clock, so compare it with the response's `Date` header if there is one.
  const now = typeof date === 'string' ? Date.parse(date) : Date.now();
  const ms = /^\d+(\.\d+)?$/.test(value) ? Number(value) * 1000 : Date.parse(value) - now;
  return ms > 0 ? ms : undefined;
}

/** Classifies an HTTP status as a failure. Returns undefined for a definitive response: 2xx, 400, 404 or 501. */
function failureOf(status: number, headers: Headers): Failure | undefined {
  if (status < 300 || status === 400 || status === 404 || status === 501) return undefined;
  const reason = `it answered HTTP ${status}`;
  const details = { retryAfterMs: retryAfterMs(headers) };
  if (status === 429) return new Failure('throttled', "it is limiting the relay's requests (HTTP 429)", details);
  if (status >= 500 || status === 408) return new Failure('fault', reason, details);
  // Redirects are not followed, because a mirror could use one to send the relay and its credentials to any host.
  if (status < 400) return new Failure('denied', `${reason}, and redirects are not followed`);
  return new Failure(status === 401 || status === 403 ? 'denied' : 'declined', reason);
}

function connectionFailure({ code }: NodeJS.ErrnoException): Failure {
  // These OpenSSL and Node.js error codes mean that the certificate is untrusted, expired or issued for another host.
  if (code && /CERT|^UNABLE_TO_VERIFY_/.test(code)) {
    return new Failure('denied', `its TLS certificate was not accepted (${code})`);
  }
  return new Failure('fault', `the connection failed${code ? ` (${code})` : ''}`);
}

/** The undici handler for one HTTP request. It buffers the response, up to a size limit. */
export class Exchange implements Dispatcher.DispatchHandler {
  /**
   * Resolves with the response or the failure, and never rejects. If the request was sent, this resolves only when its
   * connection can take another request.
   */
  readonly result: Promise<MirrorResponse | Failure>;
  /** The HTTP status, or 0 until the response headers arrive. */
  status = 0;
  /** When the request was sent, by `performance.now()`. Undefined while the request is still queued. */
  sentAt?: number;

  #settle!: (result: MirrorResponse | Failure) => void;
  #controller?: Dispatcher.DispatchController;
  #aborted = false;
  #failure?: Failure;
  #gzip = false;
  #chunks: Buffer[] = [];
  #bytes = 0;
  #contentLength = Infinity;

  /** `buffered` counts the response bytes that all requests to this mirror have in memory. */
  constructor(
    private readonly buffered: { bytes: number },
    private readonly inParts = false,
  ) {
    this.result = new Promise((resolve) => (this.#settle = resolve));
  }

  abort(failure = CANCELLED): void {
    this.#aborted = true;
    this.#failure ??= failure;
    if (this.sentAt === undefined) this.#end(this.#failure);
    else this.#controller?.abort(ABORT);
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.#controller = controller;
    if (this.#aborted) controller.abort(ABORT);
  }

  onResponseStart(_: unknown, status: number, headers: Headers): void {
    this.status = status;
    this.#failure = failureOf(status, headers);
    this.#contentLength = Number(headers['content-length'] ?? Infinity);
    this.#gzip = headers['content-encoding'] === 'gzip';
  }

  onResponseData(controller: Dispatcher.DispatchController, chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#bytes += chunk.length;
    this.buffered.bytes += chunk.length;
    if (this.#bytes > MAX_ANSWER_BYTES) this.abort(TOO_LARGE);
    // Spare small responses, so that one caller's large responses cannot make other callers' reads fail.
    else if (this.buffered.bytes > MAX_BUFFERED_BYTES && this.#bytes > BYTES_PER_TURN) this.abort(BUFFERS_FULL);
    else if (this.#bytes % BYTES_PER_TURN < chunk.length && this.#bytes < this.#contentLength) {
      // Pause briefly to let other requests run, but never after the last byte: undici could then mistake the closing
      // of the connection for a truncated response.
      controller.pause();
      setImmediate(() => controller.resume());
    }
  }

  onResponseEnd(): void {
    this.#end(this.#failure ?? this.#decode());
  }

  onResponseError(_: unknown, error: NodeJS.ErrnoException): void {
    this.#end(this.#failure ?? connectionFailure(error));
  }

  #decode(): MirrorResponse | Failure {
    const received = { status: this.status, chunks: this.#chunks, bytes: this.#bytes, gzip: this.#gzip };
    return decodeAnswer(received, this.inParts);
  }

  #end(result: MirrorResponse | Failure): void {
    this.buffered.bytes -= this.#bytes;
    this.#bytes = 0;
    this.#chunks = [];
    this.#controller = undefined;
    this.#settle(result);
  }
}
