import { parseOrigin, type Origin } from '../config/values/origin.js';
import type { RpcError } from '../rpc/errors.js';
import { forbidden } from '../traffic/refusal-errors.js';

/** The most characters of a refused origin that the error repeats. */
const MAX_SHOWN_LENGTH = 100;

function matches(pattern: Origin, { scheme, host, port }: Origin): boolean {
  const hostMatches = pattern.host.startsWith('*') ? host.endsWith(pattern.host.slice(1)) : host === pattern.host;
  return hostMatches && scheme === pattern.scheme && (pattern.port === '*' || port === pattern.port);
}

/** Decides which web pages may call the relay, by the `Origin` header of an HTTP request or a WebSocket handshake. */
export class AllowedOrigins {
  readonly allowsAny: boolean;
  /** Browsers send the origin `null` for local files and sandboxed frames. */
  readonly #allowsNull: boolean;
  readonly #patterns: Origin[];

  /** `entries` is the value of CORS_ALLOWED_ORIGINS. */
  constructor(entries: readonly string[]) {
    this.allowsAny = entries.includes('*');
    this.#allowsNull = entries.includes('null');
    this.#patterns = entries.flatMap((entry) => parseOrigin(entry) ?? []);
  }

  /**
   * Returns an error if the origin is not allowed. A request without an origin is always allowed, because browsers add
   * the header to every POST and WebSocket handshake, and any other program could send whichever origin it liked.
   */
  refusal(header: string | undefined): RpcError | undefined {
    if (header === undefined || this.allowsAny || this.#allows(header)) return undefined;
    return forbidden(`the origin ${header.slice(0, MAX_SHOWN_LENGTH)} is not in CORS_ALLOWED_ORIGINS`);
  }

  #allows(header: string): boolean {
    if (header === 'null') return this.#allowsNull;
    const origin = parseOrigin(header);
    return origin !== undefined && this.#patterns.some((pattern) => matches(pattern, origin));
  }
}
