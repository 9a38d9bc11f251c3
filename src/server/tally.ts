/**
 * Tracks how much of a resource, such as bytes or connections, each client holds, and the total. A client's entry is
 * deleted when its amount returns to zero, so past clients use no memory.
 */
export class Tally {
  readonly #byClient = new Map<string, number>();
  #total = 0;

  get total(): number {
    return this.#total;
  }

  get largest(): number {
    return [...this.#byClient.values()].reduce((a, b) => Math.max(a, b), 0);
  }

  of(client: string): number {
    return this.#byClient.get(client) ?? 0;
  }

  add(client: string, amount: number): void {
    const held = this.of(client) + amount;
    this.#total += amount;
    if (held === 0) this.#byClient.delete(client);
    else this.#byClient.set(client, held);
  }
}
