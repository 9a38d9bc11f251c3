import { LRUCache } from 'lru-cache';

/**
 * Creates an LRU map of at most `maxEntries` entries. The limit is set through `maxSize`, with a size of 1 for each
 * entry, because lru-cache's `max` option would allocate memory for all entries up front.
 */
export function boundedMap<Value extends object | number | string | bigint, Key extends string | bigint = string>(
  maxEntries: number,
): LRUCache<Key, Value> {
  return new LRUCache<Key, Value>({ maxSize: maxEntries, sizeCalculation: () => 1 });
}
