import { LRUCache } from 'lru-cache';

/** Forgets the least recently used entries. Bounded by size, since `max` would allocate all of its room at once. */
export function boundedMap<Value extends object | number | string | bigint, Key extends string | bigint = string>(
  maxEntries: number,
): LRUCache<Key, Value> {
  return new LRUCache<Key, Value>({ maxSize: maxEntries, sizeCalculation: () => 1 });
}
