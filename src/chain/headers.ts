import { InFlight } from '../cache/in-flight.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import type { MirrorBlock } from '../hedera/mirror/ledger-records.js';
import { refused, UnavailableError } from '../rpc/errors.js';
import type { Clock } from '../telemetry/runtime.js';
import { isHead, type BlockId } from './block-id.js';
import { chunks } from './chunks.js';
import type { Head } from './head.js';
import { HeaderCache } from './header-cache.js';
import { mapPaced } from './map-paced.js';
import { HEADERS_PER_PAGE, type HeadersAhead } from './read-ahead/headers-ahead.js';
import type { Sequences } from './read-ahead/sequences.js';

const MAX_HEADERS = 4096;
/** How long the earliest block is cached. It can change, because a mirror node may prune old history. */
const EARLIEST_REUSE_MS = 60_000;

/** A range of block numbers that includes both ends. */
export interface BlockRange {
  from: bigint;
  to: bigint;
}

export function numbersIn({ from, to }: BlockRange): bigint[] {
  return Array.from({ length: Number(to - from) + 1 }, (_, offset) => from + BigInt(offset));
}

/**
 * Fetches and caches block headers (the mirror node's block records). The mirror node writes each record once and
 * completely, so a cached header never goes stale.
 */
export class Headers {
  readonly #cache = new HeaderCache(MAX_HEADERS);
  readonly #inFlight = new InFlight<MirrorBlock | null, string | bigint>();
  #earliest?: { header: MirrorBlock; untilMs: number };

  constructor(
    private readonly mirror: MirrorNodeClient,
    private readonly head: Head,
    private readonly clock: Clock,
    private readonly readAhead: { sequences: Sequences; headers: HeadersAhead },
  ) {}

  async find(id: BlockId): Promise<MirrorBlock | null> {
    if (isHead(id)) return this.#remember(await this.head.latest());
    if (id === 'earliest') return this.#first();

    const key = typeof id === 'bigint' ? id : id.hash;
    if (typeof key === 'bigint') this.readAhead.sequences.note(key);
    const known = this.held(key);
    if (known) return known;
    const { fresh } = this.head;
    if (fresh && (fresh.number === key || fresh.hash === key)) return this.#remember(fresh);
    return this.#inFlight.share(key, async () => {
      const listed = typeof key === 'bigint' ? await this.readAhead.headers.find(key) : undefined;
      if (listed) return listed;
      const header = await this.mirror.block(key);
      if (header && header.number !== key && header.hash !== key) {
        throw new UnavailableError('mirror node', 'it answered with another block');
      }
      return header && this.#remember(header);
    });
  }

  /** Returns the header if it is in memory. Makes no request. */
  held(numberOrHash: bigint | string): MirrorBlock | undefined {
    return this.#cache.get(numberOrHash) ?? this.readAhead.headers.cache.get(numberOrHash);
  }

  /** Like `find`, but throws geth's error message if the block does not exist. */
  async require(id: BlockId): Promise<MirrorBlock> {
    const header = await this.find(id);
    if (!header) throw refused(typeof id === 'object' ? 'header for hash not found' : 'header not found');
    return header;
  }

  /**
   * Returns the header of the block that contains a mirror record. A very recent record may not have its block number
   * yet, in which case the block is looked up by the record's timestamp.
   */
  async ofRecord(
    record: { block_number: bigint | null; timestamp: bigint },
    mirror = this.mirror,
  ): Promise<MirrorBlock | null> {
    if (record.block_number !== null) return this.find(record.block_number);
    const header = await mirror.blockAt(record.timestamp);
    return header && this.#remember(header);
  }

  /** Returns every header in a range of blocks that are known to exist. The caller must limit the size of the range. */
  async range(range: BlockRange, mirror = this.mirror): Promise<MirrorBlock[]> {
    const pages = chunks(numbersIn(range), Number(HEADERS_PER_PAGE));
    return (await mapPaced(pages, (numbers) => this.#page(numbers, mirror))).flat();
  }

  async #first(): Promise<MirrorBlock> {
    if (this.#earliest && this.#earliest.untilMs > this.clock.now()) return this.#earliest.header;
    const header = this.#remember(await this.mirror.earliestBlock());
    this.#earliest = { header, untilMs: this.clock.now() + EARLIEST_REUSE_MS };
    return header;
  }

  async #page(numbers: bigint[], mirror: MirrorNodeClient): Promise<MirrorBlock[]> {
    const range = { from: numbers[0] ?? 0n, to: numbers.at(-1) ?? 0n };
    const known = numbers.flatMap((number) => this.held(number) ?? []);
    if (known.length === numbers.length) return known;
    const headers = await mirror.blocks(range);
    if (headers.length !== numbers.length || headers.some(({ number }, index) => number !== numbers[index])) {
      throw new UnavailableError('mirror node', `it lacks some of the blocks ${range.from} to ${range.to}`);
    }
    return headers.map((header) => this.#remember(header));
  }

  #remember(header: MirrorBlock): MirrorBlock {
    this.head.observe(header);
    this.#cache.add(header);
    return header;
  }
}
