/** The maximum batch size. Redis blocks all other clients while it runs a script, so batches must stay small. */
const MAX_ITEMS = 500;

interface Batch<Item, Result> {
  items: Item[];
  waiting: { resolve: (result: Result) => void; reject: (error: unknown) => void }[];
}

/**
 * Collects the items that are added under the same key during one event loop turn, and passes them to `send` as one
 * batch. `send` must return one result per item, in the same order.
 */
export class TurnBatcher<Item, Result> {
  #batches = new Map<string, Batch<Item, Result>>();

  constructor(private readonly send: (items: [Item, ...Item[]]) => Promise<Result[]>) {}

  add(key: string, item: Item): Promise<Result> {
    if (this.#batches.size === 0) setImmediate(() => this.#flushAll());
    let batch = this.#batches.get(key);
    if (batch?.items.length === MAX_ITEMS) {
      this.#flush(batch);
      batch = undefined;
    }
    if (!batch) this.#batches.set(key, (batch = { items: [], waiting: [] }));
    batch.items.push(item);
    return new Promise((resolve, reject) => batch.waiting.push({ resolve, reject }));
  }

  #flushAll(): void {
    for (const batch of this.#batches.values()) this.#flush(batch);
    // Replace the map instead of calling `clear()`. V8 links a cleared map's old hash table to its new one, and that
    // chain would keep old batches from being garbage collected.
    this.#batches = new Map();
  }

  #flush({ items, waiting }: Batch<Item, Result>): void {
    this.send(items as [Item, ...Item[]]).then(
      (results) => waiting.forEach(({ resolve }, index) => resolve(results[index] as Result)),
      (error: unknown) => waiting.forEach(({ reject }) => reject(error)),
    );
  }
}
