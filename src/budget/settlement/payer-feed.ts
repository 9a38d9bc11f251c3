import { LRUCache } from 'lru-cache';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorTransaction } from '../../hedera/mirror/ledger-records.js';
import { formatTimestamp } from '../../hedera/timestamp.js';
import type { TransactionId } from '../../hedera/transaction-id.js';

const MAX_IDS = 10_000;
const MAX_PAGES_A_READ = 20;

/** The pages of an account's transactions after a time, oldest first. */
export function transactionsAfter(
  mirror: MirrorNodeClient,
  { accountId, afterNanos }: { accountId: string; afterNanos: bigint },
): AsyncGenerator<MirrorTransaction[]> {
  return mirror.transactions({ 'account.id': accountId, timestamp: `gt:${formatTimestamp(afterNanos)}`, order: 'asc' });
}

/** One payer's recent transactions, read a hundred to a call and each only once. */
export class PayerFeed {
  readonly #entries = new LRUCache<TransactionId, MirrorTransaction[]>({ max: MAX_IDS });
  #startNanos = 0n;
  #cursorNanos = 0n;
  /** The id at which a read broke off, whose further entries may be on the next page. */
  #cutId?: TransactionId;

  constructor(
    private readonly accountId: string,
    private readonly mirror: MirrorNodeClient,
  ) {}

  entriesOf(id: TransactionId): MirrorTransaction[] | undefined {
    const entries = id === this.#cutId ? undefined : this.#entries.get(id);
    return entries?.some(({ nonce }) => nonce === 0) ? entries : undefined;
  }

  /** Reads on, so as to cover everything from this time. */
  async readFrom(nanos: bigint): Promise<void> {
    if (nanos < this.#startNanos || nanos > this.#cursorNanos + 1n) {
      this.#entries.clear();
      this.#startNanos = nanos;
      this.#cursorNanos = nanos - 1n;
    }
    let pages = 0;
    for await (const page of transactionsAfter(this.mirror, {
      accountId: this.accountId,
      afterNanos: this.#cursorNanos,
    })) {
      for (const entry of page) {
        this.#entries.set(entry.transaction_id, [...(this.#entries.get(entry.transaction_id) ?? []), entry]);
        this.#cursorNanos = entry.consensus_timestamp;
        this.#cutId = entry.transaction_id;
      }
      if (++pages === MAX_PAGES_A_READ) return;
    }
    this.#cutId = undefined;
  }
}
