/** A timestamp that is later than any consensus time. Reading at this time gives the latest state. */
export const END_OF_TIME = 2n ** 63n;

/** Counts the items whose key is at most `limit`, by binary search. `items` must be sorted by key. */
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

/** Stores every version of a value by consensus time, so that the value can be read as of any past time. */
export class History<T> {
  readonly #versions: Version<T>[] = [];

  set(since: bigint, value: T): void {
    this.#versions.push({ since, value });
  }

  get first(): T | undefined {
    return this.#versions[0]?.value;
  }

  /** Removes the newest version. Returns whether any versions remain. */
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
