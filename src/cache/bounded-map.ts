import { LRUCache } from 'lru-cache';

/** Forgets the least recently used entries. Bounded by size, since `max` would allocate all of its room at once. */
export function boundedMap<Value extends object | number>(maxEntries: number): LRUCache<string, Value> {
  return new LRUCache<string, Value>({ maxSize: maxEntries, sizeCalculation: () => 1 });
}
