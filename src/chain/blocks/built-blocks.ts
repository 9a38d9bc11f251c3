import type { Clock } from '../../telemetry/runtime.js';
import { FinalCache, type Lifetime } from '../finality.js';
import type { BlockTransaction } from './block-json.js';
import type { BlockView } from './block-view.js';

/** An executed transaction and the block that contains it. */
export interface Executed extends BlockTransaction {
  view: BlockView;
}

/** An LRU cache of built blocks, which also finds their transactions by hash. */
export class BuiltBlocks {
  readonly #positions = new Map<string, { number: bigint; index: number }>();
  readonly #views: FinalCache<bigint, BlockView>;

  constructor(clock: Clock, maxBytes: number) {
    this.#views = new FinalCache(clock, {
      maxSize: maxBytes,
      // Never report a size above the cache's capacity, or a huge block would not be cached at all. It would then be
      // rebuilt for each of its receipts that a client requests.
      sizeOf: (view) => Math.min(view.bytes, maxBytes),
      dispose: ({ transactions }) => {
        for (const { receipt } of transactions) this.#positions.delete(receipt.transactionHash);
      },
    });
  }

  get size(): number {
    return this.#views.size;
  }

  get(number: bigint): BlockView | undefined {
    return this.#views.get(number);
  }

  has(number: bigint): boolean {
    return this.#views.has(number);
  }

  transaction(hash: string): Executed | undefined {
    const position = this.#positions.get(hash);
    const view = position && this.get(position.number);
    const transaction = position && view?.transactions[position.index];
    return view && transaction && { ...transaction, view };
  }

  set(number: bigint, view: BlockView, lifetime: Lifetime): void {
    if (!this.#views.set(number, view, lifetime)) return;
    view.transactions.forEach(({ receipt }, index) => this.#positions.set(receipt.transactionHash, { number, index }));
  }

  delete(number: bigint): void {
    this.#views.delete(number);
  }
}
