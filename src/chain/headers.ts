import { boundedMap } from '../cache/bounded-map.js';
import { InFlight } from '../cache/in-flight.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import type { MirrorBlock } from '../hedera/mirror/ledger-records.js';
import { refused, UnavailableError } from '../rpc/errors.js';
import type { Clock } from '../telemetry/runtime.js';
import { isHead, type BlockId } from './block-id.js';
import { chunks } from './chunks.js';
import type { Head } from './head.js';
import { mapPaced } from './map-paced.js';

const MAX_HEADERS = 4096;
/** A mirror that keeps only so much history drops its first blocks. */
const EARLIEST_REUSE_MS = 60_000;
export const HEADERS_PER_PAGE = 100n;

/** Both ends are included. */
export interface BlockRange {
  from: bigint;
  to: bigint;
}

export function numbersIn({ from, to }: BlockRange): bigint[] {
  return Array.from({ length: Number(to - from) + 1 }, (_, offset) => from + BigInt(offset));
}

/** The mirror's block records. Each is written once, whole, so one that exists is final. */
export class Headers {
  readonly #byNumber = boundedMap<MirrorBlock, bigint>(MAX_HEADERS);
  readonly #numberByHash = boundedMap<bigint>(MAX_HEADERS);
  readonly #inFlight = new InFlight<MirrorBlock | null, string | bigint>();
  #earliest?: { header: MirrorBlock; untilMs: number };

  constructor(
    private readonly mirror: MirrorNodeClient,
    private readonly head: Head,
    private readonly clock: Clock,
  ) {}

  async find(id: BlockId): Promise<MirrorBlock | null> {
    if (isHead(id)) return this.#keep(await this.head.latest());
    if (id === 'earliest') return this.#first();

    const key = typeof id === 'bigint' ? id : id.hash;
    const number = typeof key === 'bigint' ? key : this.#numberByHash.get(key);
    const known = number === undefined ? undefined : this.#byNumber.get(number);
    if (known) return known;
    const { fresh } = this.head;
    if (fresh && (fresh.number === key || fresh.hash === key)) return this.#keep(fresh);
    return this.#inFlight.share(key, async () => {
      const header = await this.mirror.block(key);
      if (header && header.number !== key && header.hash !== key) {
        throw new UnavailableError('mirror node', 'it answered with another block');
      }
      return header && this.#keep(header);
    });
  }

  /** Refuses in geth's words where there is no such block. */
  async require(id: BlockId): Promise<MirrorBlock> {
    const header = await this.find(id);
    if (!header) throw refused(typeof id === 'object' ? 'header for hash not found' : 'header not found');
    return header;
  }

  /** The block of a mirror record. An immature record lacks the number, but has its time. */
  async ofRecord(
    record: { block_number: bigint | null; timestamp: bigint },
    mirror = this.mirror,
  ): Promise<MirrorBlock | null> {
    if (record.block_number !== null) return this.find(record.block_number);
    const header = await mirror.blockAt(record.timestamp);
    return header && this.#keep(header);
  }

  /** Every block of a range that is known to exist. The caller bounds the range. */
  async range(range: BlockRange, mirror = this.mirror): Promise<MirrorBlock[]> {
    const pages = chunks(numbersIn(range), Number(HEADERS_PER_PAGE));
    return (await mapPaced(pages, (numbers) => this.#page(numbers, mirror))).flat();
  }

  async #first(): Promise<MirrorBlock> {
    if (this.#earliest && this.#earliest.untilMs > this.clock.now()) return this.#earliest.header;
    const header = this.#keep(await this.mirror.earliestBlock());
    this.#earliest = { header, untilMs: this.clock.now() + EARLIEST_REUSE_MS };
    return header;
  }

  async #page(numbers: bigint[], mirror: MirrorNodeClient): Promise<MirrorBlock[]> {
    const range = { from: numbers[0] ?? 0n, to: numbers.at(-1) ?? 0n };
    const known = numbers.flatMap((number) => this.#byNumber.get(number) ?? []);
    if (known.length === numbers.length) return known;
    const headers = await mirror.blocks(range);
    if (headers.length !== numbers.length || headers.some(({ number }, index) => number !== numbers[index])) {
      throw new UnavailableError('mirror node', `it lacks some of the blocks ${range.from} to ${range.to}`);
    }
    return headers.map((header) => this.#keep(header));
  }

  #keep(header: MirrorBlock): MirrorBlock {
    this.head.observe(header);
    this.#byNumber.set(header.number, header);
    this.#numberByHash.set(header.hash, header.number);
    return header;
  }
}
