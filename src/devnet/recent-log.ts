const KEPT = 100_000;

/** A bounded log that keeps the latest 100,000 items. */
export class RecentLog<T> {
  #items: T[] = [];

  add(item: T): void {
    if (this.#items.push(item) >= 2 * KEPT) this.#items = this.list();
  }

  list(): T[] {
    return this.#items.slice(-KEPT);
  }

  clear(): void {
    this.#items = [];
  }
}
