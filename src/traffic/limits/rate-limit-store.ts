/** A key's window, after a call has been counted in it. */
export interface RateLimitUsage {
  limited: boolean;
  remaining: number;
  resetInMs: number;
}

/** Counts calls in windows of `durationMs`, each of which starts with its key's first call. Throws if it cannot. */
export interface RateLimitStore {
  /** Counts one call, atomically. True means that it is beyond the limit. */
  incrementAndCheck(key: string, limit: number, durationMs: number): Promise<boolean>;
  /**
   * The same, with more to tell, and used instead where a store has it. A refusal can then say when to come back, and
   * the store is not asked about that key again before.
   */
  increment?(key: string, limit: number, durationMs: number): RateLimitUsage | Promise<RateLimitUsage>;
}

export function usageOf(count: number, { limit, resetInMs }: { limit: number; resetInMs: number }): RateLimitUsage {
  return { limited: count > limit, remaining: Math.max(0, limit - count), resetInMs };
}
