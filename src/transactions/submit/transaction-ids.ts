import { randomInt } from 'node:crypto';
import { NANOS_PER_MS } from '../../hedera/timestamp.js';
import { BACKDATE_MS, formatTransactionId, type TransactionId } from '../../hedera/transaction-id.js';
import { unlessUnavailable } from '../../rpc/errors.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { PoolStore } from '../store/pool-store.js';

const REPLICA_SLOTS = 10_000n;

/**
 * Makes Hedera transaction ids that are unique across replicas: the last four digits of the valid start are a number
 * assigned to this replica (its slot). Random digits would not do: two transactions would share an id, and so a
 * receipt, a few times a day at full load.
 */
export class TransactionIds {
  #slot?: bigint;
  #lastNanos = 0n;

  constructor(
    private readonly store: Pick<PoolStore, 'ticket'>,
    private readonly clock: Clock,
  ) {}

  async next(payer: string): Promise<TransactionId> {
    // While Redis is down, fall back to a random number for this replica's id suffix, so that sends can go on under
    // `HBAR_STORE_FAILURE=allow`.
    this.#slot ??= BigInt((await this.store.ticket().catch(unlessUnavailable)) ?? randomInt(2 ** 30)) % REPLICA_SLOTS;
    const nanos = BigInt(Math.floor(this.clock.now()) - BACKDATE_MS) * NANOS_PER_MS;
    // Ids within one millisecond count up from the last id. That must not happen after the clock was set back by a
    // second or more, because the valid starts would then be in the future.
    const justBehind = nanos <= this.#lastNanos && this.#lastNanos - nanos < 1000n * NANOS_PER_MS;
    this.#lastNanos = justBehind ? this.#lastNanos + REPLICA_SLOTS : nanos;
    return formatTransactionId(payer, this.#lastNanos + this.#slot);
  }
}
