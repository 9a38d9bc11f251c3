import { boundedMap } from '../cache/bounded-map.js';

export interface Bounds {
  keys: number;
  itemsPerKey: number;
}

/** The latest items under each of the keys that were written last. */
export interface Journal<Item> {
  /** Never waits, and never throws. */
  append(key: string, item: Item): void;
  /** In the order of their arrival. */
  read(key: string): Promise<Item[]>;
  /** Of so many keys, the one that was written last coming last. */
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

  /** Empties it, and gives what it had, oldest first. */
  takeAll(): [key: string, items: Item[]][] {
    const entries = [...this.#items.rentries()] as [string, Item[]][];
    if (entries.length > 0) this.#items.clear();
    return entries;
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}
