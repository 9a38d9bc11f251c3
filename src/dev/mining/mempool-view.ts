import { transactionJson } from '../../rpc/transaction-json.js';
import type { DroppedTransaction, PendingView } from '../../transactions/pending-view.js';
import type { PoolView, Split } from '../../transactions/pool/pool-view.js';
import type { Mempool, Waiting } from './mempool.js';

const MAX_ARRIVALS = 10_000;

type ByNonce = Record<number, object>;

const jsonOf = ({ transaction }: Waiting): object =>
  transactionJson(transaction, { hash: transaction.hash, from: transaction.sender });

/**
 * Answers queries about pending transactions. A pending transaction is in one of two places: the development node's
 * mempool, or the relay's transaction pool. `pool` is a function because every revert replaces the relay's pool.
 */
export class MempoolView implements PendingView {
  readonly #arrivals: string[] = [];
  #arrived = 0;

  constructor(
    private readonly mempool: Mempool,
    private readonly pool: () => PoolView,
  ) {}

  arrive(hash: string): void {
    this.#arrived++;
    if (this.#arrivals.push(hash) > MAX_ARRIVALS) this.#arrivals.shift();
  }

  arrivals(cursor?: string): ReturnType<PendingView['arrivals']> {
    const unseen = cursor === undefined ? 0 : this.#arrived - Number(cursor);
    return Promise.resolve({ hashes: unseen > 0 ? this.#arrivals.slice(-unseen) : [], cursor: String(this.#arrived) });
  }

  async nextNonce(sender: string, mirrorNonce: () => Promise<bigint>): Promise<bigint> {
    return this.mempool.nonceAfter(sender, await this.pool().nextNonce(sender, mirrorNonce));
  }

  consensusNonce(sender: string, mirrorNonce: () => Promise<bigint>): Promise<bigint> {
    return this.pool().consensusNonce(sender, mirrorNonce);
  }

  async transaction(hash: string): Promise<object | undefined> {
    const waiting = this.mempool.find(hash);
    return waiting ? jsonOf(waiting) : await this.pool().transaction(hash);
  }

  async transactionWithNonce(sender: string, nonce: bigint): Promise<object | undefined> {
    const waiting = this.mempool.from(sender).find(({ transaction }) => transaction.nonce === nonce);
    return waiting ? jsonOf(waiting) : await this.pool().transactionWithNonce(sender, nonce);
  }

  async has(hash: string): Promise<boolean> {
    return this.mempool.find(hash) !== undefined || this.pool().has(hash);
  }

  async dropped(hash: string): Promise<DroppedTransaction | undefined> {
    return this.mempool.find(hash) ? undefined : this.pool().dropped(hash);
  }

  async counts(): Promise<Split<number>> {
    const counts = await this.pool().counts();
    for (const [part] of this.#placed(this.mempool.entries)) counts[part]++;
    return counts;
  }

  async contentFrom(sender: string): Promise<Split<ByNonce>> {
    const content = await this.pool().contentFrom(sender);
    for (const [part, waiting] of this.#placed(this.mempool.from(sender))) {
      content[part][Number(waiting.transaction.nonce)] = jsonOf(waiting);
    }
    return content;
  }

  async content(): Promise<Split<Record<string, ByNonce>>> {
    const content = await this.pool().content();
    for (const [part, waiting] of this.#placed(this.mempool.entries)) {
      const { sender, nonce } = waiting.transaction;
      (content[part][sender] ??= {})[Number(nonce)] = jsonOf(waiting);
    }
    return content;
  }

  /** Labels each transaction as geth does: `queued` if it is behind a missing nonce, and `pending` otherwise. */
  #placed(entries: readonly Waiting[]): [keyof Split<unknown>, Waiting][] {
    const senders = new Set(entries.map(({ transaction }) => transaction.sender));
    const missing = new Map([...senders].map((sender) => [sender, this.mempool.nonceAfter(sender)]));
    return entries.map((waiting) => {
      const { sender, nonce } = waiting.transaction;
      return [nonce < (missing.get(sender) ?? 0n) ? 'pending' : 'queued', waiting];
    });
  }
}
