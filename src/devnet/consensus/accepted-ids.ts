import { NANOS_PER_MS } from '../../engine/formats/encoding.js';
import type { Ledger } from '../ledger/ledger.js';
import { formatTransactionId } from '../ledger/records.js';
import type { Envelope } from './envelope.js';
import { RECEIPT_LIFE } from './queries/receipt-queries.js';
import { innerOf } from './services/batch-service.js';

/**
 * The ids of the transactions that one node has accepted, but that the ledger has no record of yet, or never will. The
 * node refuses another transaction with such an id as a duplicate. If it is asked for the receipt, it answers
 * `UNKNOWN`.
 */
export class AcceptedIds {
  readonly #pending = new Set<string>();
  /**
   * Maps the id of each inner transaction to the id of its batch. If a batch fails, the inner transactions after the
   * failure never get a record, but their ids are used up all the same.
   */
  readonly #batchOf = new Map<string, string>();

  constructor(private readonly ledger: Ledger) {}

  has(id: string): boolean {
    const batch = this.#batchOf.get(id);
    // Look the batch up each time, because reverting to a snapshot can remove the batch, which frees its inner ids.
    const isInBatch = batch !== undefined && (this.#pending.has(batch) || this.ledger.archive.entriesById.has(batch));
    return isInBatch || this.#pending.has(id);
  }

  add(envelope: Envelope): void {
    const id = formatTransactionId(envelope.id);
    this.#pending.add(id);
    for (const inner of innerOf(envelope)) {
      this.#batchOf.set(formatTransactionId(inner.id), id);
      this.#afterExpiry(inner, () => this.#batchOf.delete(formatTransactionId(inner.id)));
    }
  }

  /** Forgets a transaction that has reached consensus. */
  delete({ id }: Envelope): void {
    this.#pending.delete(formatTransactionId(id));
  }

  /** Forgets a transaction that will never reach consensus, once its receipt would have expired. */
  deleteAfterExpiry(envelope: Envelope): void {
    this.#afterExpiry(envelope, () => this.delete(envelope));
  }

  #afterExpiry({ id }: Envelope, forget: () => void): void {
    const { clock } = this.ledger;
    clock.after(Number((id.validStart + RECEIPT_LIFE - clock.forExpiry()) / NANOS_PER_MS), forget);
  }
}
