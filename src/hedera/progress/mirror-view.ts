import type { MirrorNodeClient } from '../mirror-node-client.js';
import type { MirrorTransaction } from '../mirror/ledger-records.js';
import { formatTimestamp, msOf } from '../timestamp.js';
import { parseTransactionId, type TransactionId } from '../transaction-id.js';

/** Two requests to one route can reach different database replicas, or a CDN, so the second answer can be older. */
export const REPLICA_MARGIN_MS = 10_000;
/** The longest that the relay waits for `/accounts` or `/contracts/results` to catch up with `/transactions`. */
export const MAX_ROUTE_LAG_MS = 60_000;
const PAGE_SIZE = 100;

/** Whether this is a transaction's own entry, and not that of a child or of a duplicate sent through another node. */
export const isOwnEntry = ({ nonce, result }: MirrorTransaction): boolean =>
  nonce === 0 && result !== 'DUPLICATE_TRANSACTION';

interface Progress {
  headNanos: bigint;
  listedToNanos: bigint;
  newestTransaction?: MirrorTransaction;
}

/**
 * One mirror at one moment, with how far each of its routes has come. Routes can be served by different database
 * replicas, so a missing record proves something only once the route that would show the record has passed its time.
 */
export class MirrorView {
  readonly #payerPages = new Map<string, Promise<MirrorTransaction[]>>();
  #accountsToMs?: Promise<number>;

  constructor(
    /** A client that sends every request to this same mirror. */
    readonly mirror: MirrorNodeClient,
    private readonly progress: Progress,
  ) {}

  /** The end of the newest block. */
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

  /** A transaction that `/transactions` does not list did not reach consensus before this time. */
  get completeToMs(): number {
    return this.listedToMs - REPLICA_MARGIN_MS;
  }

  /** The newest transaction of the whole network. */
  get newestTransaction(): MirrorTransaction | undefined {
    return this.progress.newestTransaction;
  }

  /**
   * Finds the entry of a transaction id. All lookups share one page of the payer's newest transactions, and an id needs
   * a request of its own only if the payer has been so busy that the page does not reach back to the id's start.
   */
  async findEntry(id: TransactionId): Promise<MirrorTransaction | undefined> {
    const { payer, validStartNanos } = parseTransactionId(id);
    const page = await this.#newestOf(payer);
    const listed = page.find((entry) => entry.transaction_id === id && isOwnEntry(entry));
    const oldest = page[PAGE_SIZE - 1];
    if (listed ?? (!oldest || oldest.consensus_timestamp < validStartNanos)) return listed;
    return (await this.mirror.transactionEntries(id))?.find(isOwnEntry);
  }

  /** The consensus time that `/accounts` has reached, and so up to which nonces and balances are current. */
  accountsToMs(): Promise<number> {
    return (this.#accountsToMs ??= this.#readAccountsProgress());
  }

  /**
   * Probes `/accounts` with an account whose balance the newest transaction has changed. If the route shows that change,
   * it has caught up with `/transactions`. The first transfer is normally to a fee account, which changes all the time.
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
      // The timestamp gives each block a URL of its own, so that a CDN cannot serve an older page.
      const timestamp = `lte:${formatTimestamp(this.progress.headNanos)}`;
      page = this.mirror.newestTransactions({ 'account.id': payer, timestamp, limit: PAGE_SIZE });
      this.#payerPages.set(payer, page);
    }
    return page;
  }
}
