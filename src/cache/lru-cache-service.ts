import { LRUCache } from 'lru-cache';
import type { Clock } from '../telemetry/runtime.js';
import type { CacheService } from './cache-service.js';

const ENTRY_OVERHEAD_BYTES = 100;

export class LruCacheService implements CacheService {
  readonly #entries: LRUCache<string, { value: string; expiresAtMs: number }>;

  constructor(
    maxBytes: number,
    private readonly clock: Clock,
  ) {
    this.#entries = new LRUCache({
      maxSize: maxBytes,
      sizeCalculation: ({ value }, key) => key.length + value.length + ENTRY_OVERHEAD_BYTES,
    });
  }

  get size(): number {
    return this.#entries.size;
  }

  get(key: string): Promise<string | undefined> {
    return Promise.resolve(this.#read(key));
  }

  set(key: string, value: string, ttlMs = Infinity): Promise<void> {
    this.#entries.set(key, { value, expiresAtMs: this.clock.now() + ttlMs });
    return Promise.resolve();
  }

  async compareAndSet(
    ...[key, { expected, value, ttlMs }]: Parameters<CacheService['compareAndSet']>
  ): Promise<boolean> {
    if (this.#read(key) !== expected) return false;
    await this.set(key, value, ttlMs);
    return true;
  }

  delete(key: string): Promise<boolean> {
    return Promise.resolve(this.#read(key) !== undefined && this.#entries.delete(key));
  }

  #read(key: string): string | undefined {
    const entry = this.#entries.get(key);
    if (entry && entry.expiresAtMs > this.clock.now()) return entry.value;
    this.#entries.delete(key);
    return undefined;
  }
}
