import { toChecksumAddress } from '../../config/values/checksum-address.js';
import { refused, RpcError, unlessUnavailable } from '../../rpc/errors.js';
import { transactionJson } from '../../rpc/transaction-json.js';
import type { DroppedTransaction, PendingView } from '../pending-view.js';
import { readSignedTransaction } from '../precheck/signed-transaction.js';
import { receiptError } from './failure.js';
import type { Pool } from './pool.js';
import { emptyQueue, nonceAfterPending, type Queue } from './queue.js';

const MAX_LISTED = { transactions: 2000, bytes: 4 * 2 ** 20 };

/** In geth's terms, `pending` transactions can be sent, and `queued` transactions wait for a missing nonce. */
export interface Split<T> {
  pending: T;
  queued: T;
}

type ByNonce = Record<number, object>;

/** Read access to the pool, for the `eth_` and `txpool_` methods. */
export class PoolView implements PendingView {
  constructor(private readonly pool: Pool) {}

  async nextNonce(sender: string, mirrorNonce: () => Promise<bigint>): Promise<bigint> {
    return BigInt(nonceAfterPending(await this.#queueOf(sender, mirrorNonce)));
  }

  async consensusNonce(sender: string, mirrorNonce: () => Promise<bigint>): Promise<bigint> {
    return BigInt((await this.#queueOf(sender, mirrorNonce)).nextNonce);
  }

  async #queueOf(sender: string, mirrorNonce: () => Promise<bigint>): Promise<Queue> {
    const [mirrored, stored] = await Promise.all([mirrorNonce(), this.pool.load(sender).catch(unlessUnavailable)]);
    const queue = stored ?? this.pool.lastSeen(sender) ?? emptyQueue('');
    return { ...queue, nextNonce: Math.max(queue.nextNonce, Number(mirrored)) };
  }

  async transaction(hash: string): Promise<object | undefined> {
    const record = await this.pool.record(hash).catch(unlessUnavailable);
    const signed = record && record.state !== 'failed' ? readSignedTransaction(record.raw) : undefined;
    return signed && !(signed instanceof RpcError) ? transactionJson(signed, { hash, from: signed.sender }) : undefined;
  }

  async transactionWithNonce(sender: string, nonce: bigint): Promise<object | undefined> {
    const queue = await this.pool.load(sender).catch(unlessUnavailable);
    const entry = queue?.entries.find((queued) => BigInt(queued.nonce) === nonce);
    return entry && this.transaction(entry.hash);
  }

  async has(hash: string): Promise<boolean> {
    const record = await this.pool.record(hash).catch(unlessUnavailable);
    return record !== undefined && record.state !== 'failed' && record.raw !== '';
  }

  async dropped(hash: string): Promise<DroppedTransaction | undefined> {
    const record = await this.pool.record(hash).catch(unlessUnavailable);
    if (record?.state !== 'failed') return undefined;
    const { failure, sender, nonce, droppedAtMs } = record;
    return {
      error: receiptError(hash, failure),
      superseded: failure.superseded ?? false,
      message: failure.message,
      hederaStatus: failure.hederaStatus,
      droppedAtMs,
      sender,
      nonce: nonce === undefined ? undefined : BigInt(nonce),
    };
  }

  arrivals(cursor?: string): ReturnType<PendingView['arrivals']> {
    return this.pool.store.arrivals(cursor);
  }

  async counts(): Promise<Split<number>> {
    const { transactions, gapped } = await this.pool.store.usage();
    return { pending: transactions - gapped, queued: gapped };
  }

  async contentFrom(sender: string): Promise<Split<ByNonce>> {
    const queue = await this.pool.load(sender);
    const missing = nonceAfterPending(queue);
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
    const { transactions, bytes } = await this.pool.store.usage();
    if (transactions > MAX_LISTED.transactions || bytes > MAX_LISTED.bytes) {
      throw refused(
        `txpool holds more than ${MAX_LISTED.transactions} transactions or ${MAX_LISTED.bytes} bytes: use txpool_contentFrom`,
      );
    }
    const content: Split<Record<string, ByNonce>> = { pending: {}, queued: {} };
    // Load one sender at a time, so that a listing does not delay the Redis commands of the send path.
    for (const sender of await this.pool.store.activeSenders()) {
      const own = await this.contentFrom(sender);
      for (const part of ['pending', 'queued'] as const) {
        if (Object.keys(own[part]).length > 0) content[part][toChecksumAddress(sender)] = own[part];
      }
    }
    return content;
  }
}
