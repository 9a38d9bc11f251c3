import { boundedMap } from '../../values/bounded-map.js';

/** The size limits of a journal: the maximum number of keys, and the maximum number of items under each key. */
export interface Bounds {
  keys: number;
  itemsPerKey: number;
}

/**
 * A size-bounded log of items, grouped by key. When a limit is reached, the journal evicts the key's oldest item, or
 * the least recently written key.
 */
export interface Journal<Item> {
  /** Adds an item under a key. Never blocks and never throws, so it is safe to call while handling a request. */
  append(key: string, item: Item): void;
  /** Returns the items under a key, in the order in which they were added. */
  read(key: string): Promise<Item[]>;
  /** Returns the items of the `keys` most recently written keys. The most recently written key comes last. */
  latest(keys: number): Promise<Item[]>;
  close(): Promise<void>;
}

export class MemoryJournal<Item> implements Journal<Item> {
  readonly #items;

  constructor(private readonly bounds: Bounds) {
    this.#items = boundedMap<Item[]>(bounds.keys);
  }

  append(key: string, item: Item): void {
    const items = this.#items.get(key);
    if (!items) this.#items.set(key, [item]);
    else if (items.push(item) > this.bounds.itemsPerKey) items.shift();
  }

  read(key: string): Promise<Item[]> {
    return Promise.resolve([...(this.#items.peek(key) ?? [])]);
  }

  latest(keys: number): Promise<Item[]> {
    return Promise.resolve(([...this.#items.rvalues()] as Item[][]).slice(-keys).flat());
  }

  /** Removes and returns all entries, starting with the least recently written key. */
  takeAll(): [key: string, items: Item[]][] {
    const entries = [...this.#items.rentries()] as [string, Item[]][];
    if (entries.length > 0) this.#items.clear();
    return entries;
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}
