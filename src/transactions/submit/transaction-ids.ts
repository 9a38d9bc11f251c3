import { randomInt } from 'node:crypto';
import { NANOS_PER_MS } from '../../hedera/timestamp.js';
import { formatTransactionId, type TransactionId } from '../../hedera/transaction-id.js';
import { unlessUnavailable } from '../../rpc/errors.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { PoolStore } from '../store/pool-store.js';

/** A node refuses a valid start in its future, so ours allows for a clock that runs ahead. */
const BACKDATE_MS = 5000;
const REPLICA_SLOTS = 10_000n;

/**
 * Ids that no other replica makes: the last digits of the valid start are this replica's own. With random digits, two
 * transactions would share an id, and so a receipt, a few times a day at the network's full rate.
 */
export class TransactionIds {
  #slot?: bigint;
  #lastNanos = 0n;

  constructor(
    private readonly store: Pick<PoolStore, 'ticket'>,
    private readonly clock: Clock,
  ) {}

  async next(payer: string): Promise<TransactionId> {
    // Without Redis, where the operator lets transactions go on, a random slot has to do.
    this.#slot ??= BigInt((await this.store.ticket().catch(unlessUnavailable)) ?? randomInt(2 ** 30)) % REPLICA_SLOTS;
    const nanos = BigInt(Math.floor(this.clock.now()) - BACKDATE_MS) * NANOS_PER_MS;
    // After the clock was set back, counting on from the last id would give starts in the future.
    const justBehind = nanos <= this.#lastNanos && this.#lastNanos - nanos < 1000n * NANOS_PER_MS;
    this.#lastNanos = justBehind ? this.#lastNanos + REPLICA_SLOTS : nanos;
    return formatTransactionId(payer, this.#lastNanos + this.#slot);
  }
}
