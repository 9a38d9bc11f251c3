/** Behaviour that varies between real mirror node deployments. */
export interface MirrorOptions {
  /**
   * Caches each successful GET response for as long as the real mirror's `Cache-Control` allows. Expiry uses the
   * devnet's clock, so `advanceClock` can expire responses.
   */
  cdn?: boolean;
  /**
   * Simulates a mirror that learns of each new HBAR exchange rate ten minutes late. In those ten minutes,
   * `/network/exchangerate` shows the expired rate as current, and `/network/fees` without a timestamp returns the old
   * price.
   */
  staleFee?: boolean;
  /**
   * Behaves like mirror version 0.154 of April 2026, which differs in these ways:
   * - Access lists are RLP in hex.
   * - `transaction_index` counts every Hedera transaction.
   * - Token transfers are missing from the contract results.
   * - An unknown contract's logs and state return 404.
   * - A call's state overrides are silently ignored.
   */
  older?: boolean;
  /** Returns 400 for a call with state overrides, as a real mirror does unless its operator has enabled them. */
  refusesStateOverrides?: boolean;
}

export type MirrorFault = (
  | /** Responds with this HTTP status. The body defaults to the mirror's usual error format. */
    { status: number; body?: string; headers?: Record<string, string> }
    /**
     * `hang` never responds, `garbage` returns 200 with a body that is not JSON, `half-body` closes the connection
     * halfway through the real body, and `reset` resets the connection.
     */
  | { fail: 'hang' | 'garbage' | 'half-body' | 'reset' }
  /** Computes the response when the request arrives and sends it after this delay, so the response may be stale. */
  | { delayMs: number }
) & {
  /**
   * The requests that the injected fault affects. This is matched against the path and query, such as
   * `/api/v1/blocks?limit=1`. A string matches as a substring. Default: every request.
   */
  path?: string | RegExp;
  /** How many requests the fault affects. Default 1. `Infinity` lasts until `clearFaults`. */
  count?: number;
};

export interface MirrorControls {
  /** The mirror node's base URL, without the `/api/v1` suffix. */
  url: string;
  /**
   * Sets the time from a block's closing until this mirror shows the block. Default 0. Raising the lag does not hide
   * blocks that the mirror already shows.
   *
   * With `path`, only the matching routes lag, as when another database replica serves them. `path` is compared with
   * the part of the URL path after `/api/v1`, and a string such as `/transactions` matches as a prefix. A later call
   * overrides an earlier one, so a call without `path` sets the lag of every route again.
   */
  setLag(ms: number, options?: { path?: string | RegExp }): void;
  /** The latest 100,000 requests, oldest first, as `GET /api/v1/blocks?limit=1`. */
  requests(): string[];
  resetRequests(): void;
  /** Queues a fault (a simulated failure). Each request triggers the oldest queued fault that matches the request. */
  inject(fault: MirrorFault): void;
  /**
   * Simulates a partial import: the next `count` responses that contain the transaction's results or logs show a null
   * block number, a null index and a block hash of `0x`. Default: until `clearFaults`.
   */
  makeImmature(ethereumHash: string, count?: number): void;
  /** Removes the queued faults, ends `makeImmature`, and resets the connections that a `hang` fault left open. */
  clearFaults(): void;
  /** Closes the port and its connections. */
  stop(): Promise<void>;
  /** Listens again on the same port. */
  start(): Promise<void>;
}
