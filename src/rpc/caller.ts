/**
 * The client that made a request, whether over HTTP or WebSocket. Rate limits and HBAR spending limits are applied to
 * it.
 */
export interface Caller {
  /** The client's IP address in canonical form. An IPv4-mapped IPv6 address is written as IPv4. */
  ip: string;
  /**
   * Set when `ip` may belong to a proxy rather than to the client: either an untrusted peer sent forwarding headers, or
   * a trusted proxy forwarded no usable address. The value says whether `ip` is private (including loopback) or public.
   */
  undeclaredProxy?: 'private' | 'public';
  /** The id of the HBAR spending plan that the caller's API key is linked to. */
  spendingPlanId?: string;
  /** Whether the caller sent an admin key with the role `admin`. */
  admin?: boolean;
  /** Whether the caller sent an admin key with the role `viewer`, which only lets it read the relay's settings. */
  viewer?: boolean;
  /** The id of the caller's API key. Unlike the key itself, the id is not secret. */
  keyId?: string;
  /**
   * The hash of the caller's API key. An open connection is checked against it, so that replacing a key also locks out
   * callers who connected with the old key.
   */
  keyHash?: string;
  /**
   * The value of the header, cookie or other source that RATE_LIMIT_IDENTITY selects. Do not log it: it may be a
   * session cookie.
   */
  identity?: string;
  /**
   * When the JWT that supplied `identity` expires. Later requests on an open connection are checked against this time.
   */
  expiresAtMs?: number;
  /**
   * The name under which calls without an API key are rate limited: the /64 of an IPv6 address, or a hash of
   * `identity`. When absent, `ip` is used.
   */
  countedAs?: string;
  /** Whether the caller's address is in RATE_LIMIT_ALLOWLIST, which exempts it from rate limits. */
  exempt?: boolean;
}
