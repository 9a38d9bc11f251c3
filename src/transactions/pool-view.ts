import { refused, RpcError, unlessUnavailable } from '../rpc/errors.js';
import { transactionJson } from '../rpc/transaction-json.js';
import { receiptError } from './ending.js';
import type { PendingView } from './pending-view.js';
import { emptyQueue, nonceAfterReady, type Queue } from './queue.js';
import type { Queues, TransactionRecord } from './queues.js';
import { readSignedTransaction } from './signed-transaction.js';

const MAX_LISTED = { transactions: 2000, bytes: 4 * 2 ** 20 };

/** Transactions that can be sent, and those that wait for a missing nonce, as geth names them. */
export interface Split<T> {
  pending: T;
  queued: T;
}

type ByNonce = Record<number, object>;

/** The pool, for reading. */
export class PoolView implements PendingView {
  constructor(
    private readonly queues: Queues,
    /** What this replica took on by itself while Redis was down. The listings leave it out. */
    private readonly outage?: Queues,
  ) {}

  async nextNonce(sender: string, mirrorNonce: () => Promise<bigint>): Promise<bigint> {
    return BigInt(nonceAfterReady(await this.#queueOf(sender, mirrorNonce)));
  }

  async consensusNonce(sender: string, mirrorNonce: () => Promise<bigint>): Promise<bigint> {
    return BigInt((await this.#queueOf(sender, mirrorNonce)).nextNonce);
  }

  async #queueOf(sender: string, mirrorNonce: () => Promise<bigint>): Promise<Queue> {
    const [mirrored, shared = emptyQueue(), local = shared] = await Promise.all([
      mirrorNonce(),
      this.queues.load(sender).catch(unlessUnavailable),
      this.outage?.load(sender),
    ]);
    const queue = nonceAfterReady(local) > nonceAfterReady(shared) ? local : shared;
    return { ...queue, nextNonce: Math.max(queue.nextNonce, Number(mirrored)) };
  }

  async #record(hash: string): Promise<TransactionRecord | undefined> {
    const local = await this.outage?.record(hash);
    // Bytes that failed here may have come again since Redis returned.
    return local && local.state !== 'failed'
      ? local
      : ((await this.queues.record(hash).catch(unlessUnavailable)) ?? local);
  }

  async transaction(hash: string): Promise<object | undefined> {
    const record = await this.#record(hash);
    const signed = record && record.state !== 'failed' ? readSignedTransaction(record.raw) : undefined;
    return signed && !(signed instanceof RpcError) ? transactionJson(signed, { hash, from: signed.sender }) : undefined;
  }

  async rejection(hash: string): Promise<RpcError | undefined> {
    const record = await this.#record(hash);
    return record?.state === 'failed' ? receiptError(hash, record.failure) : undefined;
  }

  arrivals(cursor?: string): ReturnType<PendingView['arrivals']> {
    return this.queues.store.arrivals(cursor);
  }

  async counts(): Promise<Split<number>> {
    const { transactions, gapped } = await this.queues.store.usage();
    return { pending: transactions - gapped, queued: gapped };
  }

  async contentFrom(sender: string): Promise<Split<ByNonce>> {
    const queue = await this.queues.load(sender);
    const missing = nonceAfterReady(queue);
    const content: Split<ByNonce> = { pending: {}, queued: {} };
    await Promise.all(
      queue.entries.map(async ({ hash, nonce }) => {
        const transaction = await this.transaction(hash);
        if (transaction) content[nonce > missing ? 'queued' : 'pending'][nonce] = transaction;
      }),
    );
    return content;
  }

  async content(): Promise<Split<Record<string, ByNonce>>> {
    const { transactions, bytes } = await this.queues.store.usage();
    if (transactions > MAX_LISTED.transactions || bytes > MAX_LISTED.bytes) {
      throw refused(
        `txpool holds more than ${MAX_LISTED.transactions} transactions or ${MAX_LISTED.bytes} bytes: use txpool_contentFrom`,
      );
    }
    const content: Split<Record<string, ByNonce>> = { pending: {}, queued: {} };
    // One sender at a time, so that a listing cannot crowd out the calls that sends make.
    for (const sender of await this.queues.store.activeSenders()) {
      const own = await this.contentFrom(sender);
      for (const part of ['pending', 'queued'] as const) {
        if (Object.keys(own[part]).length > 0) content[part][sender] = own[part];
      }
    }
    return content;
  }
}
