import type { Debit, Settlement } from '../../budget/ledger/ledger.js';
import { MemoryLedger } from '../../budget/ledger/memory-ledger.js';
import { largest } from '../../values/bigints.js';

/** How many fees are remembered. When the ledger is rebuilt, older fees no longer count as spent. */
const MAX_FEES = 100_000;

/**
 * A ledger of the relay's fee spending that remembers each fee, so that it can be rebuilt after a revert. The chain
 * alone is not enough for that, because the chain does not say which spending plan a fee was charged to.
 */
export class RewindableLedger extends MemoryLedger {
  readonly #fees: Debit[] = [];

  override async settle(settlement: Settlement): Promise<boolean[] | undefined> {
    const booked = await super.settle(settlement);
    if (!booked) return undefined;
    for (const debit of settlement.debits) if (debit.amountTinybars > 0n) this.#fees.push(debit);
    this.#fees.splice(0, this.#fees.length - MAX_FEES);
    return booked;
  }

  /**
   * Counts a fee as spent now. Also moves the ledger's cursor past the fee, so that the budget does not count the fee
   * again when it polls the mirror node.
   */
  async book(payer: string, debit: Debit): Promise<void> {
    // `settle` does nothing if the budget has read the mirror node since `status` was called, so try again then.
    for (let booked; !booked;) {
      const fromNanos = (await this.status()).checkpoint.cursors[payer]?.toNanos;
      booked = await this.settle({ payer, fromNanos, toNanos: largest(debit.toNanos, fromNanos), debits: [debit] });
    }
  }

  /** Fills this empty ledger with the fees that `earlier` recorded up to the consensus time `untilNanos`. */
  async copyFees(
    earlier: RewindableLedger,
    { payer, untilNanos }: { payer: string; untilNanos: bigint },
  ): Promise<void> {
    for (const debit of earlier.#fees.filter(({ toNanos }) => toNanos <= untilNanos)) {
      // The ledger charges a fee to the spending plans that its reservation names, so repeat the reservation first.
      if (debit.held) {
        const { transactionId, operation } = debit.held.charge;
        const attempt = { transactionId, operation, nodes: 1 };
        this.place({ ...debit.held.hold, amountTinybars: debit.amountTinybars, attempt, force: true });
      }
      await this.book(payer, debit);
    }
  }
}
