/** Redis serves nobody else while it runs a script. */
const MAX_ITEMS = 500;

interface Batch<Item, Result> {
  items: Item[];
  waiting: { resolve: (result: Result) => void; reject: (error: unknown) => void }[];
}

/** Gathers what one turn of the event loop asks under a key into one call, which answers each item in order. */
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
    // Not `clear`: V8 links a cleared table to the next one, and the chain keeps past batches from being collected.
    this.#batches = new Map();
  }

  #flush({ items, waiting }: Batch<Item, Result>): void {
    this.send(items as [Item, ...Item[]]).then(
      (results) => waiting.forEach(({ resolve }, index) => resolve(results[index] as Result)),
      (error: unknown) => waiting.forEach(({ reject }) => reject(error)),
    );
  }
}
