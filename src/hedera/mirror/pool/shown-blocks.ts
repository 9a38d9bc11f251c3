import type { BlockNumbers } from '../transport.js';
import type { Mirror } from './mirror.js';

/** Larger block numbers are ignored. They can only be corrupt, and no mirror would ever catch up with them. */
const MAX_BLOCK_NUMBER = 10 ** 15 - 1;

/** Returns the highest of the block numbers, or -1 if there is none. */
export function newestOf(blockNumbers: BlockNumbers): number {
  let newest = -1;
  for (const number of blockNumbers) {
    if (number !== null && number > newest && number <= MAX_BLOCK_NUMBER) newest = Number(number);
  }
  return newest;
}

/**
 * Tracks the newest block that the pool has returned, so that later reads avoid mirrors that lack it. A block counts as
 * soon as any returned record refers to it: the caller may ask for the block's transactions next, and a mirror without
 * the block would wrongly report that there are none.
 */
export class ShownBlocks {
  #newest = -1;

  /** The newest block number, or -1 if no block has been returned yet. */
  get newest(): number {
    return this.#newest;
  }

  add(blockNumber: number): void {
    this.#newest = Math.max(this.#newest, blockNumber);
  }

  /**
   * Records the blocks that a mirror's successful response refers to. Returns false if the response must be discarded,
   * because it reports a head that is older than a block that was already returned.
   */
  accept(mirror: Mirror, { blockNumbers, isHead }: { blockNumbers: BlockNumbers; isHead: boolean }): boolean {
    const newest = newestOf(blockNumbers);
    const stale = isHead && newest < this.#newest;
    // If the mirror reports an older block as its newest, believe it and lower its block number. This happens when a
    // load balancer spreads one URL over several servers that lag by different amounts.
    mirror.blockNumber = stale && newest >= 0 ? newest : Math.max(mirror.blockNumber, newest);
    this.add(newest);
    return !stale;
  }
}
