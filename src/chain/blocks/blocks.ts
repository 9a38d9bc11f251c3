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
/** A larger value would hold up every other call on the one Redis connection. */
const MAX_SHARED_BYTES = 4 * 2 ** 20;

/** A transaction and the block that holds it. */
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
  /** Where replicas leave new blocks for each other. */
  shared?: CacheService;
}

/** Builds each block once, and keeps the views that were used last. */
export class Blocks {
  readonly #inFlight = new InFlight<BlockView, bigint>();
  readonly #positions = new Map<string, { number: bigint; index: number }>();
  readonly #views: FinalCache<bigint, BlockView>;

  constructor(private readonly parts: Parts) {
    this.#views = new FinalCache(parts.clock, {
      maxSize: MAX_BYTES,
      // The largest block of all is still worth keeping: a request for each of its receipts follows.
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
    const held = typeof id === 'bigint' ? this.held(id) : undefined;
    if (held) return held;
    const header = await this.parts.headers.find(id);
    return header && this.of(header);
  }

  async of(header: MirrorBlock): Promise<BlockView> {
    const { number } = header;
    return (
      this.held(number) ??
      this.#inFlight.share(number, async () =>
        this.#keep(header, (await this.#readShared(header)) ?? (await this.#build(header))),
      )
    );
  }

  /** For a block whose view has proved to lack a transaction. Other replicas' views may too, so none is taken. */
  rebuild(header: MirrorBlock): Promise<BlockView> {
    this.#views.delete(header.number);
    return this.#inFlight.share(header.number, async () => this.#keep(header, await this.#build(header)));
  }

  /** Without asking anyone. */
  held(number: bigint): BlockView | undefined {
    return this.#views.get(number);
  }

  /** Without asking anyone. */
  heldTransaction(hash: string): Executed | undefined {
    const position = this.#positions.get(hash);
    const view = position && this.held(position.number);
    const transaction = position && view?.transactions[position.index];
    return view && transaction && { ...transaction, view };
  }

  #keep({ number }: MirrorBlock, view: BlockView): BlockView {
    if (!this.#views.set(number, view, view.lifetime)) return view;
    view.transactions.forEach(({ receipt }, index) => this.#positions.set(receipt.transactionHash, { number, index }));
    return view;
  }

  async #build(header: MirrorBlock): Promise<BlockView> {
    const { mirror, records, aliases, baseFees, finality } = this.parts;
    const tooLarge = (): Error =>
      refused(`block ${header.number} takes more than ${MAX_MIRROR_CALLS} mirror calls to read`);
    const [block, baseFee] = await Promise.all([
      records.read(mirror.limited(MAX_MIRROR_CALLS, tooLarge), header),
      baseFees.of(header),
    ]);
    const data = await buildBlock(block, { aliases, baseFee });
    // A sender and a new contract exist, so the mirror must know their aliases.
    const named = data.transactions.flatMap(({ receipt }) => [receipt.from, receipt.contractAddress ?? receipt.from]);
    const complete = block.complete && baseFee > 0n && named.every((address) => aliases.isResolved(address));
    const view = new BlockView(data, finality.lifetime(header, complete ? 'checked' : 'incomplete'));
    if (complete && view.bytes <= MAX_SHARED_BYTES) {
      // The other replicas can build it themselves.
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
      // Redis only saves mirror calls, and its connection reports its failures.
      return undefined;
    }
  }

  /** Every replica is asked for a new block. An old one is some indexer's alone. */
  #sharedFor(header: MirrorBlock): CacheService | undefined {
    return this.parts.finality.isSettled(header) ? undefined : this.parts.shared;
  }

  /** Replicas may number transactions differently, as while that setting is changed. */
  #sharedKey({ hash }: MirrorBlock): string {
    return this.parts.indexes === 'mirror' ? `${hash}-mirror` : hash;
  }
}
