import type { Spender } from '../../budget/plans/spending-plan.js';
import { boundedMap } from '../../values/bounded-map.js';
import { RpcError } from '../../rpc/errors.js';
import { sleep } from '../../scheduling/sleep.js';
import type { Pool } from '../pool/pool.js';
import { readSignedTransaction, type SignedTransaction } from '../precheck/signed-transaction.js';

/**
 * How long to wait before reading a missing transaction again. If Redis loses a transaction, the replica that accepted
 * it writes it back within this time.
 */
const WRITE_BACK_MS = 3000;
const CACHE = { entries: 500, maxTransactionBytes: 4096 };

/**
 * Loads the signed bytes of queued transactions. Decoded transactions are cached, because recovering a sender is slow.
 */
export class TransactionReader {
  readonly #decoded = boundedMap<SignedTransaction>(CACHE.entries);

  constructor(private readonly pool: Pool) {}

  cache(transaction: SignedTransaction): void {
    if (transaction.bytes.length <= CACHE.maxTransactionBytes) this.#decoded.set(transaction.hash, transaction);
  }

  /**
   * Returns a queued transaction and the spending plans that applied when it was accepted, or undefined if the pool no
   * longer has its signed bytes.
   */
  async read(sender: string, hash: string): Promise<{ transaction: SignedTransaction; spender?: Spender } | undefined> {
    const load = (): ReturnType<Pool['pending']> => this.pool.pending(sender, hash);
    const record = (await load()) ?? (await sleep(WRITE_BACK_MS).then(load));
    const transaction = record && (this.#decoded.get(hash) ?? readSignedTransaction(record.raw));
    if (!transaction || transaction instanceof RpcError) return undefined;
    this.cache(transaction);
    return { transaction, spender: record.spender };
  }
}
