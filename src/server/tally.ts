/** How much each client holds of something, and all of them together. A client that holds nothing takes no memory. */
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
