import { toChecksumAddress } from '../../config/values/checksum-address.js';
import { transactionJson } from '../../rpc/transaction-json.js';
import type { DroppedTransaction, PendingView } from '../../transactions/pending-view.js';
import type { Split } from '../../transactions/pool/pool-view.js';
import type { Mempool, Waiting } from './mempool.js';

const MAX_ARRIVALS = 10_000;

export type ByNonce = Record<number, object>;
type BySender = Record<string, ByNonce>;

const jsonOf = ({ transaction }: Waiting): object =>
  transactionJson(transaction, { hash: transaction.hash, from: transaction.sender });

/** Answers the relay's queries about pending transactions from the mempool. */
export class MempoolView implements PendingView {
  readonly #arrivals: string[] = [];
  #arrived = 0;

  constructor(private readonly mempool: Mempool) {}

  arrive(hash: string): void {
    this.#arrived++;
    if (this.#arrivals.push(hash) > MAX_ARRIVALS) this.#arrivals.shift();
  }

  arrivals(cursor?: string): ReturnType<PendingView['arrivals']> {
    const unseen = cursor === undefined ? 0 : this.#arrived - Number(cursor);
    return Promise.resolve({ hashes: unseen > 0 ? this.#arrivals.slice(-unseen) : [], cursor: String(this.#arrived) });
  }

  async nextNonce(sender: string, mirrorNonce: () => Promise<bigint>): Promise<bigint> {
    return this.mempool.nonceAfter(sender, await mirrorNonce());
  }

  consensusNonce(_sender: string, mirrorNonce: () => Promise<bigint>): Promise<bigint> {
    return mirrorNonce();
  }

  transaction(hash: string): Promise<object | undefined> {
    const waiting = this.mempool.find(hash);
    return Promise.resolve(waiting && jsonOf(waiting));
  }

  transactionWithNonce(sender: string, nonce: bigint): Promise<object | undefined> {
    const waiting = this.mempool.withNonce(sender, nonce);
    return Promise.resolve(waiting && jsonOf(waiting));
  }

  has(hash: string): Promise<boolean> {
    return Promise.resolve(this.mempool.find(hash) !== undefined);
  }

  dropped(hash: string): Promise<DroppedTransaction | undefined> {
    return Promise.resolve(this.mempool.dropped.get(hash));
  }

  // Each of the next three methods adds the mempool's transactions to its last parameter. That parameter starts empty,
  // except on a realistic node, which passes the transactions that are on their way to consensus.

  counts(counts: Split<number> = { pending: 0, queued: 0 }): Promise<Split<number>> {
    for (const [part] of this.#placed(this.mempool.entries)) counts[part]++;
    return Promise.resolve(counts);
  }

  contentFrom(sender: string, content: Split<ByNonce> = { pending: {}, queued: {} }): Promise<Split<ByNonce>> {
    for (const [part, waiting] of this.#placed(this.mempool.from(sender))) {
      content[part][Number(waiting.transaction.nonce)] = jsonOf(waiting);
    }
    return Promise.resolve(content);
  }

  content(content: Split<BySender> = { pending: {}, queued: {} }): Promise<Split<BySender>> {
    for (const [part, waiting] of this.#placed(this.mempool.entries)) {
      const { sender, nonce } = waiting.transaction;
      (content[part][toChecksumAddress(sender)] ??= {})[Number(nonce)] = jsonOf(waiting);
    }
    return Promise.resolve(content);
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
