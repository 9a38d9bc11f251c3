/** Later than any consensus time. */
export const END_OF_TIME = 2n ** 63n;

/** How many of the items, which are sorted by key, have a key of at most `limit`. */
export function countUpTo<T>(items: readonly T[], keyOf: (item: T) => bigint, limit: bigint): number {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (keyOf(items[middle] as T) <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

export interface Version<T> {
  since: bigint;
  value: T;
}

/** Every value that something has had, by consensus time. */
export class History<T> {
  readonly #versions: Version<T>[] = [];

  set(since: bigint, value: T): void {
    this.#versions.push({ since, value });
  }

  get first(): T | undefined {
    return this.#versions[0]?.value;
  }

  /** Forgets the newest version. Tells whether any is left. */
  pop(): boolean {
    this.#versions.pop();
    return this.#versions.length > 0;
  }

  at(time: bigint): Version<T> | undefined {
    const last = this.#versions.at(-1);
    if (last && last.since <= time) return last;
    return this.#versions[countUpTo(this.#versions, (version) => version.since, time) - 1];
  }
}

export function getOrAdd<K, V>(map: Map<K, V>, key: K, make: () => NoInfer<V>): V {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = make()));
  return value;
}
