import type { LRUCache } from 'lru-cache';
import type { MirrorBlock } from '../hedera/mirror/ledger-records.js';
import { boundedMap } from '../values/bounded-map.js';

/** An LRU cache of block headers, which finds a header by its number or its hash. */
export class HeaderCache {
  readonly #byNumber: LRUCache<bigint, MirrorBlock>;
  readonly #numberByHash: LRUCache<string, bigint>;

  constructor(maxHeaders: number) {
    this.#byNumber = boundedMap(maxHeaders);
    this.#numberByHash = boundedMap(maxHeaders);
  }

  get(numberOrHash: bigint | string): MirrorBlock | undefined {
    const number = typeof numberOrHash === 'bigint' ? numberOrHash : this.#numberByHash.get(numberOrHash);
    return number === undefined ? undefined : this.#byNumber.get(number);
  }

  add(header: MirrorBlock): void {
    this.#byNumber.set(header.number, header);
    this.#numberByHash.set(header.hash, header.number);
  }
}
