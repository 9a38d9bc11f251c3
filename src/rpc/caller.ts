/** Who is calling. HTTP, WebSocket, request limits and the budget all see the same one. */
export interface Caller {
  /** In canonical form, with IPv4-mapped addresses as IPv4. */
  ip: string;
  /**
   * Set when a peer that is not trusted sent forwarding headers, so `ip` may be a proxy's. It says whether that peer
   * has a private (or loopback) address.
   */
  undeclaredProxy?: 'private' | 'public';
  /** The spending plan of the caller's API key. */
  spendingPlanId?: string;
  /** Whether the caller showed the admin key. */
  admin?: boolean;
}
