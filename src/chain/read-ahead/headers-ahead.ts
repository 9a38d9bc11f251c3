import { setImmediate as nextTurn } from 'node:timers/promises';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import { boundedMap } from '../../values/bounded-map.js';
import type { Head } from '../head.js';
import { HeaderCache } from '../header-cache.js';
import { Attempts, type AttemptParts } from './attempts.js';
import type { Sequences } from './sequences.js';

export const HEADERS_PER_PAGE = 100n;
const MAX_HEADERS = 8192;
const MAX_SHORT_PAGES = 64;
/** A client that is fewer blocks than this behind the newest block is following the chain, and needs no page. */
const MIN_BLOCKS_BEHIND = 3n;

/** Returns the number of the page that holds a block's header. Page 0 has blocks 0 to 99. */
export const pageOf = (number: bigint): bigint => number / HEADERS_PER_PAGE;

interface Parts extends AttemptParts {
  mirror: MirrorNodeClient;
  head: Head;
  sequences: Sequences;
}

/**
 * Fetches a whole page of headers when a client reads blocks in sequence. A page takes one mirror request, as a single
 * header does. The headers have a cache of their own, so that they cannot evict the headers of popular blocks.
 */
export class HeadersAhead {
  readonly cache = new HeaderCache(MAX_HEADERS);
  readonly #attempts: Attempts;
  /** The pages that had fewer than 100 headers, each with the number of the newest known block at that time. */
  readonly #shortPages = boundedMap<bigint, bigint>(MAX_SHORT_PAGES);

  constructor(private readonly parts: Parts) {
    this.#attempts = new Attempts(parts);
  }

  /** Returns undefined if the header has to be fetched by itself. That does not mean that the block does not exist. */
  async find(number: bigint): Promise<MirrorBlock | undefined> {
    // Let the other calls of a batch arrive, so that even its first call is recognised as part of a sequence.
    await nextTurn();
    if (!this.parts.sequences.includes(number)) return undefined;
    const page = pageOf(number);
    const isDone = (): boolean => this.cache.get(number) !== undefined || !this.#isWorthFetching(page, number);
    await this.#attempts.run(page, () => this.#fetch(page), isDone);
    return this.cache.get(number);
  }

  /** Whether the block's page was fetched in full, which shows that the client is not just following new blocks. */
  hasFullPage(number: bigint): boolean {
    return this.cache.get((pageOf(number) + 1n) * HEADERS_PER_PAGE - 1n) !== undefined;
  }

  /** A page that was short is fetched again only if the chain has since grown well past the wanted block. */
  #isWorthFetching(page: bigint, number: bigint): boolean {
    const newestThen = this.#shortPages.get(page);
    const newestNow = this.parts.head.newest?.number ?? -1n;
    return newestThen === undefined || (number > newestThen && number + MIN_BLOCKS_BEHIND <= newestNow);
  }

  async #fetch(page: bigint): Promise<void> {
    const { mirror, head } = this.parts;
    const from = page * HEADERS_PER_PAGE;
    const listed = await mirror.blocks({ from, to: from + HEADERS_PER_PAGE - 1n });
    const headers = listed.filter(({ number }) => pageOf(number) === page);
    for (const header of headers) this.cache.add(header);
    const last = headers.at(-1);
    if (last) head.observe(last);
    if (headers.length < HEADERS_PER_PAGE) this.#shortPages.set(page, head.newest?.number ?? -1n);
    else this.#shortPages.delete(page);
  }
}
