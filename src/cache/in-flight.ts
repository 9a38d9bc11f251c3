/**
 * Deduplicates concurrent work: callers that pass the same key while the work is running share one promise. The result
 * is not cached after the promise settles.
 */
export class InFlight<Value, Key = string> {
  readonly #running = new Map<Key, Promise<Value>>();

  share(key: Key, work: () => Promise<Value>): Promise<Value> {
    let running = this.#running.get(key);
    if (!running) {
      running = work().finally(() => this.#running.delete(key));
      this.#running.set(key, running);
    }
    return running;
  }
}
