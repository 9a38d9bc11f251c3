import type { MirrorNodeClient } from '../mirror-node-client.js';
import type { MirrorTransaction } from '../mirror/ledger-records.js';
import { formatTimestamp, msOf } from '../timestamp.js';
import { parseTransactionId, type TransactionId } from '../transaction-id.js';

/**
 * A safety margin that is subtracted from the time up to which the mirror says it has synced. Two requests to the same
 * endpoint can reach different database replicas or a CDN, so a later response can hold older data.
 */
export const REPLICA_MARGIN_MS = 10_000;
/** The longest that the relay waits for `/accounts` or `/contracts/results` to catch up with `/transactions`. */
export const MAX_ROUTE_LAG_MS = 60_000;
const PAGE_SIZE = 100;

/**
 * Whether a `/transactions` entry is the main record of its transaction id. The mirror also lists child transactions,
 * and duplicates that were sent through another node, under the same id.
 */
export const isOwnEntry = ({ nonce, result }: MirrorTransaction): boolean =>
  nonce === 0 && result !== 'DUPLICATE_TRANSACTION';

interface Progress {
  headNanos: bigint;
  listedToNanos: bigint;
  newestTransaction?: MirrorTransaction;
}

/**
 * A snapshot of how far each REST endpoint of one mirror has synced. Endpoints can be served by different database
 * replicas, so the absence of a transaction proves something only once the endpoint that would list it has synced past
 * the transaction's time.
 */
export class MirrorView {
  readonly #payerPages = new Map<string, Promise<MirrorTransaction[]>>();
  #accountsToMs?: Promise<number>;

  constructor(
    /** A client that sends every request to this same mirror. */
    readonly mirror: MirrorNodeClient,
    private readonly progress: Progress,
  ) {}

  /** The consensus time at which the mirror's newest block ends. */
  get headNanos(): bigint {
    return this.progress.headNanos;
  }

  get headMs(): number {
    return msOf(this.progress.headNanos);
  }

  /** The consensus time that `/transactions` has reached. */
  get listedToMs(): number {
    return msOf(this.progress.listedToNanos);
  }

  /**
   * The time up to which the mirror's `/transactions` list is complete. Every transaction that reached consensus before
   * this time is in the list.
   */
  get completeToMs(): number {
    return this.listedToMs - REPLICA_MARGIN_MS;
  }

  /** The newest transaction of the whole network. */
  get newestTransaction(): MirrorTransaction | undefined {
    return this.progress.newestTransaction;
  }

  /**
   * Finds the mirror's record of a Hedera transaction id. To save requests, all ids with the same paying account are
   * looked up in one page of that account's newest transactions. If the transaction was sent before the oldest entry
   * of that page, it is fetched with a request of its own.
   */
  async findEntry(id: TransactionId): Promise<MirrorTransaction | undefined> {
    const { payer, validStartNanos } = parseTransactionId(id);
    const page = await this.#newestOf(payer);
    const listed = page.find((entry) => entry.transaction_id === id && isOwnEntry(entry));
    const oldest = page[PAGE_SIZE - 1];
    if (listed ?? (!oldest || oldest.consensus_timestamp < validStartNanos)) return listed;
    return (await this.mirror.transactionEntries(id))?.find(isOwnEntry);
  }

  /** Returns the consensus time that `/accounts` has reached. Nonces and balances are current up to that time. */
  accountsToMs(): Promise<number> {
    return (this.#accountsToMs ??= this.#readAccountsProgress());
  }

  /**
   * Measures how far `/accounts` has synced. It takes the newest transaction in `/transactions`, and fetches an account
   * whose balance that transaction changed. If the account shows the change, `/accounts` has caught up. Otherwise
   * `/accounts` has synced to about the account's last balance change, because the account normally collects fees and
   * so changes constantly.
   */
  async #readAccountsProgress(): Promise<number> {
    const newest = this.newestTransaction;
    const witness = newest?.transfers.find(({ account, amount }) => account !== null && amount !== 0n)?.account;
    if (!newest || !witness) return this.listedToMs;
    const changedAtNanos = (await this.mirror.account(witness))?.balance?.timestamp ?? 0n;
    if (changedAtNanos >= newest.consensus_timestamp) return this.listedToMs;
    return Math.max(msOf(changedAtNanos), this.listedToMs - MAX_ROUTE_LAG_MS);
  }

  #newestOf(payer: string): Promise<MirrorTransaction[]> {
    let page = this.#payerPages.get(payer);
    if (!page) {
      // Adding the newest block's timestamp changes the URL with every block, so that a CDN cannot serve a stale page.
      const timestamp = `lte:${formatTimestamp(this.progress.headNanos)}`;
      page = this.mirror.newestTransactions({ 'account.id': payer, timestamp, limit: PAGE_SIZE });
      this.#payerPages.set(payer, page);
    }
    return page;
  }
}
