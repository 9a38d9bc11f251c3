// This folder saves mirror requests for clients that read blocks in sequence, such as indexers. This file detects such
// reading. `headers-ahead.ts` then fetches a page of headers instead of one, and `rows-ahead.ts` fetches the results
// and logs of many blocks at once. `../fees/price-periods.ts` does the same for gas prices.
//
// Only the mirror's records are read ahead. A block is still checked and built by `../blocks`, when a client asks for
// it. All reading ahead happens inside a client's call, so it waits in that client's queue for the mirror.

import { boundedMap } from '../../values/bounded-map.js';

const REMEMBERED_BLOCKS = 8192;
/** A block is part of a sequence if clients have asked for at least `count` other blocks within `distance` of it. */
const NEAR = { count: 2, distance: 10n };
/** A second such rule, for a request that arrives well before the requests for the blocks next to it. */
const FAR = { count: 25, distance: 100n };

/**
 * Remembers which blocks clients have recently asked for. It ignores who asked and in what order. So it recognises any
 * number of indexers, in either direction, even if their requests overtake each other.
 */
export class Sequences {
  readonly #asked = boundedMap<bigint, bigint>(REMEMBERED_BLOCKS);

  /** Records that a client has asked for this block. */
  note(number: bigint): void {
    this.#asked.set(number, number);
  }

  includes(number: bigint): boolean {
    return [NEAR, FAR].some(({ count, distance }) => this.#countAround(number, distance) >= count);
  }

  /** Returns how many nearby blocks clients have asked for, or zero if the block is not part of a sequence. */
  lengthAt(number: bigint): number {
    return this.includes(number) ? this.#countAround(number, FAR.distance) : 0;
  }

  #countAround(number: bigint, distance: bigint): number {
    let count = 0;
    for (let other = number - distance; other <= number + distance; other++) {
      if (other !== number && this.#asked.has(other)) count++;
    }
    return count;
  }
}
