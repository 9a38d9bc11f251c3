// This folder turns mirror node records into Ethereum blocks. `block-records.ts` fetches a block's results and logs,
// `missing-rows.ts` checks that none are missing, `arrange.ts` groups them into transactions, and `build-block.ts`
// derives the transactions, receipts and header. This file runs those steps and caches each result as a `BlockView`.

import type { CacheService } from '../../cache/cache-service.js';
import { InFlight } from '../../cache/in-flight.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import { refused } from '../../rpc/errors.js';
import type { Aliases } from '../aliases.js';
import type { BaseFees } from '../fees/base-fees.js';
import type { BlockId } from '../block-id.js';
import { isSettledBy, type Finality } from '../finality.js';
import type { Head } from '../head.js';
import type { Headers } from '../headers.js';
import type { AttemptParts } from '../read-ahead/attempts.js';
import { RowsAhead } from '../read-ahead/rows-ahead.js';
import type { Sequences } from '../read-ahead/sequences.js';
import type { Indexes } from './arrange.js';
import type { BlockCache } from './block-cache.js';
import type { BlockData } from './block-json.js';
import type { ListedRows, RecordReader } from './block-records.js';
import { BlockView } from './block-view.js';
import { buildBlock } from './build-block.js';
import { BuiltBlocks, type Executed } from './built-blocks.js';

export type { Executed };

const MAX_BYTES = { ordinary: 40 * 2 ** 20, backfill: 32 * 2 ** 20 };
const MAX_MIRROR_CALLS = 1000;
const SHARE_MS = 60_000;
/**
 * Larger blocks are not shared through Redis, because they would delay every other command on the single connection.
 */
const MAX_SHARED_BYTES = 4 * 2 ** 20;

interface Parts extends AttemptParts {
  mirror: MirrorNodeClient;
  head: Head;
  headers: Headers;
  records: RecordReader;
  aliases: Aliases;
  baseFees: BaseFees;
  finality: Finality;
  indexes: Indexes;
  sequences: Sequences;
  /** The Redis cache through which replicas share recently built blocks. */
  shared?: CacheService;
  /** The second Redis, which keeps final blocks. */
  blockCache?: BlockCache;
}

/** Builds blocks on demand, deduplicates concurrent builds, and keeps the built blocks in an LRU cache. */
export class Blocks {
  readonly #inFlight = new InFlight<BlockView, bigint>();
  readonly #ordinary: BuiltBlocks;
  /**
   * Final blocks that were read in sequence. An indexer reads thousands of them a second and each only briefly, so in
   * the ordinary cache they would evict the blocks that other clients keep asking for.
   */
  readonly #backfill: BuiltBlocks;
  readonly #rowsAhead: RowsAhead;

  constructor(private readonly parts: Parts) {
    this.#ordinary = new BuiltBlocks(parts.runtime.clock, MAX_BYTES.ordinary);
    this.#backfill = new BuiltBlocks(parts.runtime.clock, MAX_BYTES.backfill);
    const isBuilt = (number: bigint): boolean => this.#ordinary.has(number) || this.#backfill.has(number);
    this.#rowsAhead = new RowsAhead({ ...parts, isBuilt });
  }

  get size(): number {
    return this.#ordinary.size + this.#backfill.size;
  }

  async find(id: BlockId): Promise<BlockView | null> {
    const cached = typeof id === 'bigint' ? this.held(id) : undefined;
    if (cached) return cached;
    const header = await this.parts.headers.find(id);
    return header && this.of(header);
  }

  async of(header: MirrorBlock): Promise<BlockView> {
    return this.held(header.number) ?? this.#inFlight.share(header.number, () => this.#load(header));
  }

  /**
   * Discards the cached block and builds it again, for when it turns out to be missing a transaction. Does not read the
   * Redis cache, because other replicas' copies may be missing the same transaction.
   */
  rebuild(header: MirrorBlock): Promise<BlockView> {
    this.#ordinary.delete(header.number);
    return this.#inFlight.share(header.number, async () => this.#cache(header, await this.#build(header)));
  }

  /** Returns the block if it is in the in-memory cache. Makes no request. */
  held(number: bigint): BlockView | undefined {
    return this.#ordinary.get(number) ?? this.#backfill.get(number);
  }

  /** Returns the transaction if its block is in the in-memory cache. Makes no request. */
  heldTransaction(hash: string): Executed | undefined {
    return this.#ordinary.transaction(hash) ?? this.#backfill.transaction(hash);
  }

  async #load(header: MirrorBlock): Promise<BlockView> {
    const stored = (await this.#readFinal(header)) ?? (await this.#readShared(header));
    if (stored) return this.#cache(header, stored);
    try {
      return this.#cache(header, await this.#build(header, this.#rowsAhead.find(header)));
    } finally {
      this.#rowsAhead.forget(header.number);
    }
  }

  #cache({ number }: MirrorBlock, view: BlockView): BlockView {
    if (view.lifetime !== 'final' || !this.parts.sequences.includes(number)) {
      this.#ordinary.set(number, view, view.lifetime);
      return view;
    }
    // The view's own lifetime applies to the responses that are made from it. Keep those out of the response cache,
    // where they too would evict popular entries.
    const backfilled = new BlockView(view, 'never');
    this.#backfill.set(number, backfilled, 'final');
    return backfilled;
  }

  async #build(header: MirrorBlock, rowsAhead?: Promise<ListedRows | undefined>): Promise<BlockView> {
    const { records, aliases, baseFees, finality } = this.parts;
    const tooLarge = (): Error =>
      refused(`block ${header.number} takes more than ${MAX_MIRROR_CALLS} mirror calls to read`);
    const mirror = this.parts.mirror.limited(MAX_MIRROR_CALLS, tooLarge);
    // Decide this before reading. A block that settles meanwhile may still be built from earlier records.
    const lifetimeIfComplete = finality.lifetime(header, 'checked');
    const [block, baseFee] = await Promise.all([
      Promise.resolve(rowsAhead).then((listed) => records.read(mirror, header, listed)),
      baseFees.of(header),
    ]);
    const data = await buildBlock(block, { mirror, aliases, baseFee });
    // Every sender and new contract exists, so the mirror node should know its EVM address. If it does not, the mirror
    // node is lagging, and we treat the block as incomplete and don't cache it.
    const named = data.transactions.flatMap(({ receipt }) => [receipt.from, receipt.contractAddress ?? receipt.from]);
    const complete = block.complete && baseFee > 0n && named.every((address) => aliases.isResolved(address));
    const view = new BlockView(data, complete ? lifetimeIfComplete : 'never');
    if (view.lifetime === 'final') void this.#writeFinal(header, data);
    if (complete && view.bytes <= MAX_SHARED_BYTES) {
      // Ignore a failed write: the other replicas can build the block themselves.
      this.#sharedFor(header)
        ?.set(this.#sharedKey(header), JSON.stringify(data), SHARE_MS)
        .catch(() => undefined);
    }
    return view;
  }

  /**
   * Stores a block in the block cache, where a mistake would outlive this process and reach other replicas. The block's
   * age is not proof enough that it is complete: a mirror node that lags by hours has only just imported an old block,
   * and the relay may not have measured that lag yet. So the mirror node must also have a much later block.
   */
  async #writeFinal(header: MirrorBlock, data: BlockData): Promise<void> {
    const { blockCache, head } = this.parts;
    if (!blockCache) return;
    const hasMuchLaterBlock = (): boolean => head.newest !== undefined && isSettledBy(header, head.newest);
    // If the newest block cannot be read, the block is simply not stored.
    if (!hasMuchLaterBlock()) await head.latest().catch(() => undefined);
    if (hasMuchLaterBlock()) await blockCache.set(header, data);
  }

  async #readFinal(header: MirrorBlock): Promise<BlockView | undefined> {
    const { blockCache, finality } = this.parts;
    const data = finality.isSettled(header) ? await blockCache?.get(header) : undefined;
    return data && new BlockView(data, 'final');
  }

  async #readShared(header: MirrorBlock): Promise<BlockView | undefined> {
    try {
      const text = await this.#sharedFor(header)?.get(this.#sharedKey(header));
      const data = text === undefined ? undefined : (JSON.parse(text) as BlockData);
      if (data?.header.hash !== header.hash) return undefined;
      return new BlockView(data, this.parts.finality.lifetime(header, 'checked'));
    } catch {
      // Treat any failure as a cache miss. Redis only saves mirror calls here, and the connection reports its own
      // errors.
      return undefined;
    }
  }

  /**
   * Returns the Redis cache that relay instances share, or undefined if the block is too old to be worth sharing. Every
   * instance gets requests for a recent block, but an old block is typically requested by a single indexer.
   */
  #sharedFor(header: MirrorBlock): CacheService | undefined {
    return this.parts.finality.isSettled(header) ? undefined : this.parts.shared;
  }

  /**
   * Returns the block's key in the Redis cache. The key depends on `TRANSACTION_INDEXES`, because replicas may number
   * transactions differently, for example while a change to that setting is being rolled out.
   */
  #sharedKey({ hash }: MirrorBlock): string {
    return this.parts.indexes === 'mirror' ? `${hash}-mirror` : hash;
  }
}
