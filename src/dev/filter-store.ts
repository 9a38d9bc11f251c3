import { LRUCache } from 'lru-cache';
import type { CacheService } from '../cache/cache-service.js';
import { smallest } from '../rpc/bigints.js';
import { quantity } from '../rpc/hex.js';

const MAX_BYTES = 16 * 2 ** 20;

/** Installed filters, which outlive a revert. They expire by the real clock, so time travel removes none. */
export class FilterStore implements CacheService {
  readonly #filters = new LRUCache<string, { text: string }>({
    maxSize: MAX_BYTES,
    sizeCalculation: ({ text }) => text.length,
  });
  #rewinds = 0;

  get(id: string): Promise<string | undefined> {
    return Promise.resolve(this.#filters.get(id)?.text);
  }

  set(id: string, text: string, ttl?: number): Promise<void> {
    this.#filters.set(id, { text }, { ttl });
    return Promise.resolve();
  }

  compareAndSet(...[id, { expected, value, ttlMs }]: Parameters<CacheService['compareAndSet']>): Promise<boolean> {
    return this.#filters.get(id)?.text === expected
      ? this.set(id, value, ttlMs).then(() => true)
      : Promise.resolve(false);
  }

  delete(id: string): Promise<boolean> {
    return Promise.resolve(this.#filters.has(id) && this.#filters.delete(id));
  }

  /** Has each filter go on from `head`. The count changes its text, so a poll that is under way moves nothing. */
  rewind(head: bigint): void {
    const rewinds = ++this.#rewinds;
    for (const stored of this.#filters.values()) {
      const filter = JSON.parse(stored.text) as { kind: string; cursor: string };
      if (filter.kind === 'pending') continue;
      stored.text = JSON.stringify({ ...filter, cursor: quantity(smallest(BigInt(filter.cursor), head)), rewinds });
    }
  }
}
