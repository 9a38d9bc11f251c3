import { LRUCache } from 'lru-cache';
import type { CacheService } from '../../cache/cache-service.js';
import { InFlight } from '../../cache/in-flight.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import { refused, UnavailableError } from '../../rpc/errors.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { Aliases } from '../aliases.js';
import type { BaseFees } from '../base-fees.js';
import type { BlockId } from '../block-id.js';
import type { Headers } from '../headers.js';
import type { BlockData, BlockTransaction } from './block-json.js';
import { isYoung, type RecordReader } from './block-records.js';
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
  clock: Clock;
  /** Where replicas leave new blocks for each other. */
  shared?: CacheService;
}

/** Builds each block once, and keeps the views that were used last. */
export class Blocks {
  readonly #inFlight = new InFlight<BlockView, bigint>();
  readonly #positions = new Map<string, { number: bigint; index: number }>();
  readonly #views = new LRUCache<bigint, BlockView>({
    maxSize: MAX_BYTES,
    // The largest block of all is still worth keeping: a request for each of its receipts follows.
    sizeCalculation: (view) => Math.min(view.bytes, MAX_BYTES),
    dispose: ({ transactions }) => {
      for (const { receipt } of transactions) this.#positions.delete(receipt.transactionHash);
    },
  });

  constructor(private readonly parts: Parts) {}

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
      this.#inFlight.share(number, async () => {
        const view = (await this.#readShared(header)) ?? (await this.#build(header));
        if (!view.final) return view;
        this.#views.set(number, view);
        view.transactions.forEach(({ receipt }, index) =>
          this.#positions.set(receipt.transactionHash, { number, index }),
        );
        return view;
      })
    );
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

  async #build(header: MirrorBlock): Promise<BlockView> {
    const { mirror, records, aliases, baseFees } = this.parts;
    const tooLarge = (): Error =>
      refused(`block ${header.number} takes more than ${MAX_MIRROR_CALLS} mirror calls to read`);
    const [[block], baseFee] = await Promise.all([
      records.read(mirror.limited(MAX_MIRROR_CALLS, tooLarge), [header]),
      baseFees.of(header),
    ]);
    if (!block) throw new UnavailableError('mirror node', `it lacks block ${header.number}`);
    const data = await buildBlock(block, { aliases, baseFee });
    // A new block without a price comes from a mirror in trouble.
    const view = new BlockView(data, block.final && (baseFee > 0n || !isYoung(header, this.parts.clock)));
    if (view.final && view.bytes <= MAX_SHARED_BYTES) {
      // The other replicas can build it themselves.
      this.#sharedFor(header)
        ?.set(header.hash, JSON.stringify(data), SHARE_MS)
        .catch(() => undefined);
    }
    return view;
  }

  async #readShared(header: MirrorBlock): Promise<BlockView | undefined> {
    try {
      const text = await this.#sharedFor(header)?.get(header.hash);
      const data = text === undefined ? undefined : (JSON.parse(text) as BlockData);
      return data?.header.hash === header.hash ? new BlockView(data, true) : undefined;
    } catch {
      // Redis only saves mirror calls, and its connection reports its failures.
      return undefined;
    }
  }

  /** Every replica is asked for a new block. An old one is some indexer's alone. */
  #sharedFor(header: MirrorBlock): CacheService | undefined {
    return isYoung(header, this.parts.clock) ? this.parts.shared : undefined;
  }
}
