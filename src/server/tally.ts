/**
 * Tracks how much of a resource, such as bytes or connections, each holder has, and the total. A holder's entry is
 * deleted when its amount returns to zero, so past clients use no memory.
 */
export class Tally {
  readonly #byHolder = new Map<string, number>();
  #total = 0;

  get total(): number {
    return this.#total;
  }

  get largest(): number {
    return [...this.#byHolder.values()].reduce((a, b) => Math.max(a, b), 0);
  }

  of(holder: string): number {
    return this.#byHolder.get(holder) ?? 0;
  }

  /**
   * Returns the most that `holder` may have of a resource whose total limit is `limit`: half of what the other holders
   * leave free. With a fixed half, two holders could take everything.
   */
  shareOf(holder: string, limit: number): number {
    return Math.ceil((limit - (this.#total - this.of(holder))) / 2);
  }

  add(holder: string, amount: number): void {
    const held = this.of(holder) + amount;
    this.#total += amount;
    if (held === 0) this.#byHolder.delete(holder);
    else this.#byHolder.set(holder, held);
  }
}
