// This folder turns mirror node records into Ethereum blocks. `block-records.ts` fetches a block's results and logs,
// `missing-rows.ts` checks that none are missing, `arrange.ts` groups them into transactions, and `build-block.ts`
// derives the transactions, receipts and header. This file runs those steps and caches each result as a `BlockView`.

import type { CacheService } from '../../cache/cache-service.js';
import { InFlight } from '../../cache/in-flight.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import { refused } from '../../rpc/errors.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { Aliases } from '../aliases.js';
import type { BaseFees } from '../fees/base-fees.js';
import type { BlockId } from '../block-id.js';
import { FinalCache, type Finality } from '../finality.js';
import type { Headers } from '../headers.js';
import type { Indexes } from './arrange.js';
import type { BlockData, BlockTransaction } from './block-json.js';
import type { RecordReader } from './block-records.js';
import { BlockView } from './block-view.js';
import { buildBlock } from './build-block.js';

const MAX_BYTES = 40 * 2 ** 20;
const MAX_MIRROR_CALLS = 1000;
const SHARE_MS = 60_000;
/**
 * Larger blocks are not shared through Redis, because they would delay every other command on the single connection.
 */
const MAX_SHARED_BYTES = 4 * 2 ** 20;

/** An executed transaction and the block that contains it. */
export interface Executed extends BlockTransaction {
  view: BlockView;
}

interface Parts {
  mirror: MirrorNodeClient;
  headers: Headers;
  records: RecordReader;
  aliases: Aliases;
  baseFees: BaseFees;
  finality: Finality;
  indexes: Indexes;
  clock: Clock;
  /** The Redis cache through which replicas share recently built blocks. */
  shared?: CacheService;
}

/** Builds blocks on demand, deduplicates concurrent builds, and keeps the built blocks in an LRU cache. */
export class Blocks {
  readonly #inFlight = new InFlight<BlockView, bigint>();
  readonly #positions = new Map<string, { number: bigint; index: number }>();
  readonly #views: FinalCache<bigint, BlockView>;

  constructor(private readonly parts: Parts) {
    this.#views = new FinalCache(parts.clock, {
      maxSize: MAX_BYTES,
      // Never report a size above the cache's capacity, or a huge block would not be cached at all. It would then be
      // rebuilt for each of its receipts that a client requests.
      sizeOf: (view) => Math.min(view.bytes, MAX_BYTES),
      dispose: ({ transactions }) => {
        for (const { receipt } of transactions) this.#positions.delete(receipt.transactionHash);
      },
    });
  }

  get size(): number {
    return this.#views.size;
  }

  async find(id: BlockId): Promise<BlockView | null> {
    const cached = typeof id === 'bigint' ? this.held(id) : undefined;
    if (cached) return cached;
    const header = await this.parts.headers.find(id);
    return header && this.of(header);
  }

  async of(header: MirrorBlock): Promise<BlockView> {
    const { number } = header;
    return (
      this.held(number) ??
      this.#inFlight.share(number, async () =>
        this.#cache(header, (await this.#readShared(header)) ?? (await this.#build(header))),
      )
    );
  }

  /**
   * Discards the cached block and builds it again, for when it turns out to be missing a transaction. Does not read the
   * Redis cache, because other replicas' copies may be missing the same transaction.
   */
  rebuild(header: MirrorBlock): Promise<BlockView> {
    this.#views.delete(header.number);
    return this.#inFlight.share(header.number, async () => this.#cache(header, await this.#build(header)));
  }

  /** Returns the block if it is in the in-memory cache. Makes no request. */
  held(number: bigint): BlockView | undefined {
    return this.#views.get(number);
  }

  /** Returns the transaction if its block is in the in-memory cache. Makes no request. */
  heldTransaction(hash: string): Executed | undefined {
    const position = this.#positions.get(hash);
    const view = position && this.held(position.number);
    const transaction = position && view?.transactions[position.index];
    return view && transaction && { ...transaction, view };
  }

  #cache({ number }: MirrorBlock, view: BlockView): BlockView {
    if (!this.#views.set(number, view, view.lifetime)) return view;
    view.transactions.forEach(({ receipt }, index) => this.#positions.set(receipt.transactionHash, { number, index }));
    return view;
  }

  async #build(header: MirrorBlock): Promise<BlockView> {
    const { records, aliases, baseFees, finality } = this.parts;
    const tooLarge = (): Error =>
      refused(`block ${header.number} takes more than ${MAX_MIRROR_CALLS} mirror calls to read`);
    const mirror = this.parts.mirror.limited(MAX_MIRROR_CALLS, tooLarge);
    const [block, baseFee] = await Promise.all([records.read(mirror, header), baseFees.of(header)]);
    const data = await buildBlock(block, { mirror, aliases, baseFee });
    // Every sender and new contract exists, so the mirror node should know its EVM address. If it does not, the mirror
    // node is lagging, and we treat the block as incomplete and don't cache it.
    const named = data.transactions.flatMap(({ receipt }) => [receipt.from, receipt.contractAddress ?? receipt.from]);
    const complete = block.complete && baseFee > 0n && named.every((address) => aliases.isResolved(address));
    const view = new BlockView(data, finality.lifetime(header, complete ? 'checked' : 'incomplete'));
    if (complete && view.bytes <= MAX_SHARED_BYTES) {
      // Ignore a failed write: the other replicas can build the block themselves.
      this.#sharedFor(header)
        ?.set(this.#sharedKey(header), JSON.stringify(data), SHARE_MS)
        .catch(() => undefined);
    }
    return view;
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
