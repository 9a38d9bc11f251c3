/** Lets equal requests that overlap in time share one piece of work. Nothing is kept once it ends. */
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
