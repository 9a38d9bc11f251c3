/** The state of a key's rate limit window after a call has been counted. */
export interface RateLimitUsage {
  limited: boolean;
  remaining: number;
  resetInMs: number;
}

/**
 * Counts calls per key in fixed windows of `durationMs`. A window starts with the key's first call. The methods throw
 * if the store cannot count the call.
 */
export interface RateLimitStore {
  /** Counts one call atomically, and returns true if the call exceeds the limit. */
  incrementAndCheck(key: string, limit: number, durationMs: number): Promise<boolean>;
  /**
   * Like `incrementAndCheck`, but also reports the remaining calls and the reset time. If a store implements this
   * method, the relay calls it instead. The relay can then tell a rejected client when to retry, and does not query the
   * store for that key again until the window resets.
   */
  increment?(key: string, limit: number, durationMs: number): RateLimitUsage | Promise<RateLimitUsage>;
}

export function usageOf(count: number, { limit, resetInMs }: { limit: number; resetInMs: number }): RateLimitUsage {
  return { limited: count > limit, remaining: Math.max(0, limit - count), resetInMs };
}
