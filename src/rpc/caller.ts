/** Who is calling. HTTP, WebSocket, request limits and the budget all see the same one. */
export interface Caller {
  /** In canonical form, with IPv4-mapped addresses as IPv4. */
  ip: string;
  /**
   * Set when a peer that is not trusted sent forwarding headers, or a trusted one named no usable address, so `ip` may
   * be a proxy's. It says whether that address is private (or loopback).
   */
  undeclaredProxy?: 'private' | 'public';
  /** The spending plan of the caller's API key. */
  spendingPlanId?: string;
  /** Whether the caller showed the admin key. */
  admin?: boolean;
  /** The id of the caller's API key, which is not secret. */
  keyId?: string;
  /** That key's hash, by which a held caller is told from the holder of a later key under the same id. */
  keyHash?: string;
  /** The value that RATE_LIMIT_IDENTITY names. It may be a session cookie, so it is not for logs. */
  identity?: string;
  /** When the token that proved `identity` runs out. */
  expiresAtMs?: number;
  /** What calls without a key count by, where that is not `ip`: an IPv6 /64, or a digest of `identity`. */
  countedAs?: string;
  /** On the allow-list, and so free of request limits. */
  exempt?: boolean;
}
