/**
 * A key-value store for strings. With Redis, all replicas share the entries, and any method may throw UnavailableError.
 */
export interface CacheService {
  get(key: string): Promise<string | undefined>;
  /** Stores a value. Without `ttlMs`, the entry does not expire. */
  set(key: string, value: string, ttlMs?: number): Promise<void>;
  /**
   * Atomically stores `value` if the current value equals `expected`, and returns whether it did. An `expected` of
   * undefined means that the key must not exist.
   */
  compareAndSet(key: string, change: { expected: string | undefined; value: string; ttlMs?: number }): Promise<boolean>;
  /** Deletes an entry, and returns whether it existed. */
  delete(key: string): Promise<boolean>;
}
