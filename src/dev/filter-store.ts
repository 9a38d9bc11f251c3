import { LRUCache } from 'lru-cache';
import type { CacheService } from '../cache/cache-service.js';
import { largest, smallest } from '../values/bigints.js';
import { quantity } from '../rpc/hex.js';

const MAX_BYTES = 16 * 2 ** 20;

/**
 * Stores the filters that clients install with `eth_newFilter` and related methods. Unlike the relay's caches, this
 * store survives a revert. Expiry uses real time, so moving the chain's clock forward does not expire any filter.
 */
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

  /**
   * After the chain is reverted to block `head`, moves every block filter and log filter back to that block, so that
   * the filter reports the new blocks that replace the reverted ones. A filter that is before block `first` skips
   * ahead to that block.
   *
   * An `eth_getFilterChanges` call that is in progress must not then save its outdated position. That call saves only
   * if the filter's JSON is unchanged, so this method changes the JSON of every filter by writing a counter into it.
   */
  rewind(head: bigint, first = 0n): void {
    const rewinds = ++this.#rewinds;
    for (const stored of this.#filters.values()) {
      const filter = JSON.parse(stored.text) as { kind: string; cursor: string };
      if (filter.kind === 'pending') continue;
      stored.text = JSON.stringify({
        ...filter,
        cursor: quantity(largest(first, smallest(BigInt(filter.cursor), head))),
        rewinds,
      });
    }
  }
}
