/** Text by key, shared between replicas where there is Redis. Over Redis, any call may throw UnavailableError. */
export interface CacheService {
  get(key: string): Promise<string | undefined>;
  /** Without `ttlMs` the entry stays. */
  set(key: string, value: string, ttlMs?: number): Promise<void>;
  /** Writes only if the entry is still `expected` (undefined: absent), in one atomic step. True if it wrote. */
  compareAndSet(key: string, change: { expected: string | undefined; value: string; ttlMs?: number }): Promise<boolean>;
  /** True if there was an entry. */
  delete(key: string): Promise<boolean>;
}
