/**
 * Smooth weighted round robin, as in nginx: weights 2 and 1 give the sequence a, b, a. The candidate items may differ
 * from call to call.
 */
export class WeightedTurns<T extends { weight: number }> {
  readonly #credit = new Map<T, number>();

  next(items: readonly T[]): T | undefined {
    if (items.length < 2) return items[0];
    let chosen: T | undefined;
    let most = -Infinity;
    let total = 0;
    for (const item of items) {
      // A standby mirror has weight 0. It is a candidate only when all candidates are standbys, so count each as weight
      // 1.
      const weight = item.weight || 1;
      const credit = (this.#credit.get(item) ?? 0) + weight;
      this.#credit.set(item, credit);
      total += weight;
      if (credit > most) [chosen, most] = [item, credit];
    }
    if (chosen) this.#credit.set(chosen, most - total);
    return chosen;
  }
}
