import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import { isSynthetic } from '../blocks/arrange.js';
import type { ListedRows } from '../blocks/block-records.js';
import { lacksGas } from '../blocks/missing-rows.js';
import { FinalCache, type Finality } from '../finality.js';
import type { Headers } from '../headers.js';
import { Attempts, type AttemptParts } from './attempts.js';
import { pageOf } from './headers-ahead.js';
import { bytesOfRows, readRange } from './read-range.js';
import type { Sequences } from './sequences.js';

const MAX_BYTES = 16 * 2 ** 20;
/** A sequence of this many blocks is very likely to go on. */
const LONG_SEQUENCE = 8;
/** The most mirror requests for one range. A short sequence gets only the two that a single block would take. */
const MAX_REQUESTS = { short: 2, long: 8 };

interface Parts extends AttemptParts {
  mirror: MirrorNodeClient;
  headers: Headers;
  finality: Finality;
  sequences: Sequences;
  /** Whether the block has already been built, so that its rows are not needed. */
  isBuilt: (number: bigint) => boolean;
}

interface KeptRows extends ListedRows {
  /**
   * False if a lagging mirror node may have left rows out. The block is then read by itself when a client asks for it.
   * Such rows are kept only so that the block is not read ahead again.
   */
  isUsable: boolean;
}

/**
 * Whether the rows show that the mirror node had imported the block when it listed them. The header's gas total reveals
 * a missing result, and a result's bloom reveals its missing logs. But nothing reveals the missing log of a native
 * token transfer. So either the list must have a later block's log, or the block must have only contract transactions.
 */
function provesImport(rows: ListedRows): boolean {
  const contractTransactions = new Set(rows.results.filter((row) => !isSynthetic(row)).map((row) => row.timestamp));
  return !lacksGas(rows) && (rows.hasLaterLog === true || BigInt(contractTransactions.size) === rows.header.count);
}

/**
 * Fetches the results and logs of many blocks at once when a client reads blocks in sequence, and keeps them until the
 * blocks are built. One fetch covers at most 100 blocks, which is one page of block headers.
 */
export class RowsAhead {
  readonly #rows: FinalCache<bigint, KeptRows>;
  readonly #attempts: Attempts;

  constructor(private readonly parts: Parts) {
    this.#rows = new FinalCache<bigint, KeptRows>(parts.runtime.clock, { maxSize: MAX_BYTES, sizeOf: bytesOfRows });
    this.#attempts = new Attempts(parts);
  }

  /** Returns the block's rows, or undefined if they have to be fetched by themselves. */
  async find(header: MirrorBlock): Promise<ListedRows | undefined> {
    const { number, count } = header;
    // A block without transactions needs no request, so it is never a reason to read ahead.
    if (count === 0n) return undefined;
    const isDone = (): boolean => this.#rows.get(number) !== undefined || !this.parts.sequences.includes(number);
    await this.#attempts.run(pageOf(number), (isUnwanted) => this.#readAround(header, isUnwanted), isDone);
    const rows = this.#rows.get(number);
    return rows?.isUsable ? rows : undefined;
  }

  /** Discards a block's rows. Call this once the block has been built, or has failed to build. */
  forget(number: bigint): void {
    this.#rows.delete(number);
  }

  async #readAround(wanted: MirrorBlock, isUnwanted: () => boolean): Promise<void> {
    const { mirror, finality, sequences } = this.parts;
    const length = sequences.lengthAt(wanted.number);
    const isLong = length >= LONG_SEQUENCE;
    // The client has already read the blocks on one side, so it is heading for the side with more unread blocks.
    const [below, above] = [this.#unreadBeside(wanted, -1n), this.#unreadBeside(wanted, 1n)];
    const [behind, ahead] = below.length > above.length ? [above, below] : [below, above];
    // Concurrent requests arrive out of order. So in a long sequence, the client is probably about to ask for the
    // unread blocks just behind the wanted one too.
    const overtaken = isLong ? behind.slice(0, length).toReversed() : [];
    const headers = [...overtaken, wanted, ...ahead];
    if (headers.length === 1) return;

    // Decide the lifetimes before reading. Rows that were read before their block settled must not count as final.
    const lifetimes = new Map(headers.map((header) => [header, finality.lifetimeAhead(header.timestamp.to)]));
    const maxRequests = isLong ? MAX_REQUESTS.long : MAX_REQUESTS.short;
    const found = await readRange(mirror, { headers, maxRequests, isUnwanted });
    for (const rows of found) {
      const lifetime = lifetimes.get(rows.header) ?? 'never';
      // The wanted block's rows need no proof, because they are as fresh as if the block had been read by itself.
      const isUsable = lifetime === 'final' || rows.header === wanted || provesImport(rows);
      this.#rows.set(rows.header.number, { ...rows, isUsable }, lifetime);
    }
    // If each block fills a page of the mirror's lists, a range saves no requests. Pause, so that such blocks are read
    // by themselves, which can happen in parallel.
    const isBusy = found.length < headers.length && found.length <= maxRequests / 2;
    if (isBusy) this.#attempts.pause(pageOf(wanted.number));
  }

  /**
   * Returns the blocks next to `wanted` whose rows are still needed, nearest first. `step` is 1 for the later blocks
   * and -1 for the earlier ones. The list ends at a block that has been read, or whose header is not in memory.
   */
  #unreadBeside(wanted: MirrorBlock, step: bigint): MirrorBlock[] {
    const { headers, isBuilt } = this.parts;
    const unread: MirrorBlock[] = [];
    for (let number = wanted.number + step; pageOf(number) === pageOf(wanted.number); number += step) {
      const header = headers.held(number);
      if (!header) break;
      if (header.count === 0n) continue;
      if (isBuilt(number) || this.#rows.get(number)) break;
      unread.push(header);
    }
    return unread;
  }
}
