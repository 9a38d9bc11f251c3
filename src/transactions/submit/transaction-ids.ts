import { randomInt } from 'node:crypto';
import { NANOS_PER_MS } from '../../hedera/timestamp.js';
import { BACKDATE_MS, formatTransactionId, type TransactionId } from '../../hedera/transaction-id.js';
import { unlessUnavailable } from '../../rpc/errors.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { PoolStore } from '../store/pool-store.js';

const REPLICA_SLOTS = 10_000n;

/**
 * Makes Hedera transaction ids that are unique across replicas. An id is the payer's account plus a timestamp in
 * nanoseconds, and each replica puts its own number (its slot) in the last four digits. With random digits, two
 * transactions would share an id, and so a receipt, a few times a day at full load.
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
    // If the clock has not advanced past the previous id's timestamp, count up from that timestamp to keep ids unique.
    // Don't do so if the clock was set back by a second or more, because the ids would then be dated in the future.
    const justBehind = nanos <= this.#lastNanos && this.#lastNanos - nanos < 1000n * NANOS_PER_MS;
    this.#lastNanos = justBehind ? this.#lastNanos + REPLICA_SLOTS : nanos;
    return formatTransactionId(payer, this.#lastNanos + this.#slot);
  }
}
