interface Batch<Item, Result> {
  items: Item[];
  waiting: { resolve: (result: Result) => void; reject: (error: unknown) => void }[];
}

/** Gathers what one turn of the event loop asks about a key into one call, which answers each item in order. */
export class TurnBatcher<Item, Result> {
  #batches = new Map<string, Batch<Item, Result>>();

  constructor(private readonly send: (key: string, items: [Item, ...Item[]]) => Promise<Result[]>) {}

  add(key: string, item: Item): Promise<Result> {
    if (this.#batches.size === 0) setImmediate(() => this.#flush());
    let batch = this.#batches.get(key);
    if (!batch) this.#batches.set(key, (batch = { items: [], waiting: [] }));
    batch.items.push(item);
    return new Promise((resolve, reject) => batch.waiting.push({ resolve, reject }));
  }

  #flush(): void {
    const batches = this.#batches;
    this.#batches = new Map();
    for (const [key, { items, waiting }] of batches) {
      this.send(key, items as [Item, ...Item[]]).then(
        (results) => waiting.forEach(({ resolve }, index) => resolve(results[index] as Result)),
        (error: unknown) => waiting.forEach(({ reject }) => reject(error)),
      );
    }
  }
}
