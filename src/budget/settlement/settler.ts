// Settlement replaces budget holds (the amounts reserved for transactions) with the fees that were really charged.
// `Settler` pages through each payer's transactions on the mirror node, `Debits` and `payerFee` work out what each
// transaction cost the payer, and the ledger books the result. `RecoveryGate` decides whether the mirror is recent
// enough to rebuild a ledger that has lost data.

import type { Logger } from 'pino';
import type { MirrorTransaction } from '../../hedera/mirror/ledger-records.js';
import type { MirrorView } from '../../hedera/progress/mirror-view.js';
import type { MirrorWatcher } from '../../hedera/progress/mirror-watcher.js';
import { formatTimestamp, NANOS_PER_MS } from '../../hedera/timestamp.js';
import { expiryMsOf, payerOf, VALID_DURATION_SECONDS } from '../../hedera/transaction-id.js';
import { atLeastZero, largest, smallest } from '../../values/bigints.js';
import { waitAtMost } from '../../scheduling/with-deadline.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { BudgetMetrics } from '../budget-metrics.js';
import type { LedgerReplica } from '../ledger/ledger-replica.js';
import type { Debit, Ledger, LedgerStatus, Settlement } from '../ledger/ledger.js';
import { Repeater } from '../../scheduling/repeater.js';
import { Debits } from './debits.js';
import type { Payers } from './payers.js';
import type { RecoveryGate } from './recovery-gate.js';

interface Parts {
  replica: Pick<LedgerReplica, 'ledger'>;
  /** Setup that runs before the first read of the mirror, and is retried until it succeeds. */
  prepare: () => Promise<void>;
  watcher: MirrorWatcher;
  payers: Payers;
  recoveryGate: RecoveryGate;
  metrics: Pick<BudgetMetrics, 'charged' | 'overran'>;
  onSettled: () => void;
  clock: Clock;
  logger: Logger;
}

interface Reading {
  view: MirrorView;
  ledger: Ledger;
  status: LedgerStatus;
  debits: Debits;
}

/** The times that describe one batch of a payer's transactions. */
interface Batch extends Pick<Settlement, 'payer' | 'fromNanos' | 'recoversFromMs'> {
  /** The budget needs only the transactions after this time. Earlier ones are read only for the daily usage. */
  startNanos: bigint;
  /** The time up to which the mirror has been read, including this batch. */
  readToNanos: bigint;
}

/**
 * The pause between polls of the mirror for transaction fees. While transactions are getting receipts, the pause is
 * between `least` and `most`. While sent transactions get no receipts, it grows to `quiet`. When no fee is outstanding,
 * it is `idle`.
 */
const PAUSE_MS = { least: 50, most: 1000, quiet: 2000, idle: 15_000 };
/** How often to check whether the mirror has caught up, while waiting to rebuild lost spending totals from it. */
const RECOVERY_POLL_MS = 250;
const BATCH_SIZE = 500;
/**
 * After Redis loses data, how long to let replicas restore their budget reservations before fees are read again. If a
 * fee were read first, its transaction would count twice, as spent and as reserved, until the transaction expires.
 */
const WRITE_BACK_FIRST_MS = 1000;
/** How long to wait for a transaction that has a receipt to appear on the mirror, before giving up on its fee. */
const MAX_RECEIPT_WAIT_MS = 600_000;
const WARN_EVERY_MS = 600_000;
/** How much further back than the budget needs the mirror is read for the daily usage. Sending may wait for that read. */
const MAX_USAGE_BACKLOG_MS = 86_400_000;

const nanosOf = (ms: number): bigint => atLeastZero(BigInt(Math.floor(ms)) * NANOS_PER_MS);

/**
 * Returns the time from which to read an account's fees from the mirror. The daily billing totals may need an earlier
 * start than the budget does. That is because the budget skips the fees of a budget window that has ended, and because
 * a replica of an earlier release counts fees in the budget but not in the billing totals.
 */
function usageStartNanos(addedToNanos: bigint | undefined, budgetStartNanos: bigint): bigint {
  return largest(smallest(budgetStartNanos, addedToNanos), budgetStartNanos - nanosOf(MAX_USAGE_BACKLOG_MS));
}

/**
 * Returns the time up to which the mirror's transaction list can be trusted to have no gaps. Normally that is
 * `view.completeToMs`. If a transaction has a receipt but has not been seen on the mirror yet, returns a time before
 * that transaction, so that its fee is not skipped. The result lags by at most `MAX_RECEIPT_WAIT_MS`.
 */
function provenCompleteToMs({ view, status: { unbookedReceipt } }: Reading): number {
  if (unbookedReceipt === undefined) return view.completeToMs;
  const expiryMs = expiryMsOf(unbookedReceipt);
  const beforeValidStartMs = expiryMs - (VALID_DURATION_SECONDS + 1) * 1000 - 1;
  return Math.min(view.completeToMs, Math.max(beforeValidStartMs, view.completeToMs - MAX_RECEIPT_WAIT_MS));
}

/**
 * A background loop that reads new transactions from the mirror node, and records the fees that the relay paid for them
 * as spent budget. It also rebuilds the spending totals after Redis loses data. Every replica runs this loop, but
 * postpones its read if another replica has just done one.
 */
export class Settler {
  readonly #rounds: Repeater;
  #prepared?: Promise<void>;
  #ready = false;
  #idle = false;
  #pauseMs = PAUSE_MS.least;
  /**
   * A minimum pause that doubles with each read, and is reset by a receipt. This keeps mirror traffic low while the
   * network is frozen.
   */
  #backoffMs = 0;
  /** When this replica itself last read the mirror, by the ledger's clock. */
  #ownReadAtMs = 0;
  #lastErrorMessage?: string;
  #warnedAtMs = -Infinity;

  constructor(private readonly parts: Parts) {
    this.#rounds = new Repeater(
      () => this.#round(),
      (error) => this.#logFailure(error),
    );
    this.#rounds.nudge();
  }

  /** Whether the ledger has caught up with the mirror at least once. Once true, it stays true. */
  get ready(): boolean {
    return this.#ready;
  }

  /**
   * Wakes the settler if it is idle. An active settler keeps its schedule, so that sends cause no extra mirror
   * requests.
   */
  wake(): void {
    if (this.#idle) this.#rounds.nudge();
    this.#idle = false;
  }

  /** Resets the backoff. Called when a transaction gets a receipt, because its fee will soon appear on the mirror. */
  expectFee(): void {
    if (this.#backoffMs > this.#pauseMs) this.#rounds.nudge();
    this.#backoffMs = 0;
    this.wake();
  }

  /** Stops the loop, then spends up to a second on a last attempt to record the fees of sent transactions. */
  async close(): Promise<void> {
    this.#rounds.stop();
    const last = async (ledger: Ledger): Promise<void> => {
      const status = await ledger.status();
      if (status.caughtUp && status.openHolds > 0)
        await this.#read(await this.parts.watcher.currentView(), ledger, status);
    };
    if (this.#ready) await waitAtMost(last(this.parts.replica.ledger), PAUSE_MS.most);
  }

  /**
   * Reads new fees from the mirror and records them as spent, if a read is due. Returns the delay until the next run.
   */
  async #round(): Promise<number> {
    await (this.#prepared ??= this.parts.prepare().catch((error: unknown) => {
      this.#prepared = undefined;
      throw error;
    }));
    const ledger = this.parts.replica.ledger;
    const status = await ledger.status();
    const { nowMs, caughtUp, lostAtMs, settledAtMs, openHolds } = status;
    this.#ready ||= caughtUp;
    this.#idle = caughtUp && openHolds === 0;
    if (this.#idle) this.#pauseMs = PAUSE_MS.least;

    const recoverAtMs = this.#ready ? lostAtMs + WRITE_BACK_FIRST_MS : 0;
    const pauseMs = this.#idle ? PAUSE_MS.idle : Math.max(this.#pauseMs, this.#backoffMs);
    // A read by a replica of an earlier release adds nothing to the usage, so it must not postpone this replica's read.
    const lastReadAtMs = this.#isUsageBehind(status) ? this.#ownReadAtMs : settledAtMs;
    const dueAtMs = caughtUp ? lastReadAtMs + pauseMs : recoverAtMs;
    if (dueAtMs > nowMs) return Math.min(dueAtMs - nowMs, this.#idle ? PAUSE_MS.idle : PAUSE_MS.most);

    const view = await this.parts.watcher.currentView();
    if (!caughtUp && !this.parts.recoveryGate.isOpen(view, status)) return RECOVERY_POLL_MS;
    this.#backoffMs = Math.min(Math.max(2 * this.#backoffMs, PAUSE_MS.least), PAUSE_MS.quiet);
    await this.#read(view, ledger, status);
    this.#ownReadAtMs = nowMs;
    this.#lastErrorMessage = undefined;
    this.parts.onSettled();
    return 0;
  }

  /** Whether the budget has booked fees that have not been added to the daily usage. */
  #isUsageBehind({ checkpoint, usageCursors }: LedgerStatus): boolean {
    return this.parts.payers.accountIds.some(
      (payer) => (usageCursors[payer]?.toNanos ?? 0n) < (checkpoint.cursors[payer]?.toNanos ?? 0n),
    );
  }

  async #read(view: MirrorView, ledger: Ledger, status: LedgerStatus): Promise<void> {
    const { payers } = this.parts;
    // Poll at half the mirror's lag, since a mirror that is seconds behind has nothing new every few milliseconds.
    this.#pauseMs = Math.min(Math.max((status.nowMs - view.headMs) / 2, PAUSE_MS.least), PAUSE_MS.most);

    const reading = { view, ledger, status, debits: new Debits(view.mirror, payers) };
    // Also read the transactions of the account that pays for the oldest budget hold. That account may not be
    // configured on this replica, for example after the operator was changed, and the hold would then never be settled.
    const oldestId = status.oldestHold?.transactionId;
    const accountIds = [...new Set([...payers.accountIds, ...(oldestId ? [payerOf(oldestId)] : [])])];
    for (const [index, payer] of accountIds.entries()) {
      const recovers = !status.caughtUp && index === accountIds.length - 1;
      if (!(await this.#readPayer(payer, reading, recovers ? status.lostAtMs : undefined))) return;
    }
  }

  /** Records the fees of one payer's new transactions, in batches. Returns false if another replica did so first. */
  async #readPayer(payer: string, reading: Reading, recoversFromMs: number | undefined): Promise<boolean> {
    const { checkpoint, oldestHold, usageCursors } = reading.status;
    const completeToMs = provenCompleteToMs(reading);
    let fromNanos = checkpoint.cursors[payer]?.toNanos;
    // Skip transactions from before the current budget window, except for those that may belong to a budget hold that
    // is still open.
    const firstMs = Math.min(checkpoint.startMs, (oldestHold?.openedAtMs ?? Infinity) - VALID_DURATION_SECONDS * 1000);
    // `firstMs` comes from the relay's or Redis's clock, which may be ahead of the mirror. Start no later than
    // `completeToMs`, the time up to which the mirror has every transaction, so that no fee is skipped.
    const startNanos = largest(nanosOf(Math.min(firstMs - 1, completeToMs)), fromNanos);
    let readToNanos = usageStartNanos(usageCursors[payer]?.toNanos, startNanos);

    let entries: MirrorTransaction[] = [];
    const query = { 'account.id': payer, timestamp: `gt:${formatTimestamp(readToNanos)}`, order: 'asc' };
    for await (const page of reading.view.mirror.transactions(query)) {
      entries.push(...page);
      if (entries.length < BATCH_SIZE) continue;
      // Keep the last transaction's entries for the next batch, because its child entries may continue on the next
      // page.
      const whole = entries.findLastIndex((entry) => entry.transaction_id !== page.at(-1)?.transaction_id) + 1;
      readToNanos = largest(readToNanos, entries[whole - 1]?.consensus_timestamp);
      const batch = { payer, fromNanos, startNanos, readToNanos };
      if (!(await this.#settle(entries.slice(0, whole), batch, reading))) return false;
      [fromNanos, entries] = [largest(startNanos, readToNanos), entries.slice(whole)];
    }
    // The mirror has no further transactions before the last entry, or before `completeToMs`. Start the next read at
    // the later of those two times.
    readToNanos = largest(readToNanos, entries.at(-1)?.consensus_timestamp, nanosOf(completeToMs));
    return this.#settle(entries, { payer, fromNanos, startNanos, readToNanos, recoversFromMs }, reading);
  }

  async #settle(entries: MirrorTransaction[], batch: Batch, reading: Reading): Promise<boolean> {
    const { startNanos, readToNanos, ...range } = batch;
    const paid = entries.filter((entry) => payerOf(entry.transaction_id) === range.payer);
    // Look up the budget reservations only after the mirror has listed the transactions. Budget is reserved before a
    // transaction is sent, so by now each of these reservations has been stored.
    const holds = paid.length > 0 ? await reading.ledger.holdsOf(paid.map((entry) => entry.transaction_id)) : [];
    const onlyForUsage = paid.filter((entry) => entry.consensus_timestamp <= startNanos);
    const earlier = await reading.debits.of(onlyForUsage, holds);
    const { debits, fees } = await reading.debits.of(paid.slice(onlyForUsage.length), holds);
    const usage = { fees: [...earlier.fees, ...fees], toNanos: readToNanos };
    const booked = await reading.ledger.settle({ ...range, toNanos: largest(startNanos, readToNanos), debits, usage });
    if (!booked) return false;
    this.#reportCharges(debits.filter((_, index) => booked[index]));
    this.#reportUnheld(range.payer, debits);
    return true;
  }

  /** Records the charges in the metrics, and logs an error for any charge that exceeded the amount reserved for it. */
  #reportCharges(debits: Debit[]): void {
    const { metrics, logger } = this.parts;
    const left = new Map<string, bigint>();
    for (const { hold, charge } of debits.flatMap(({ held }) => held ?? [])) {
      metrics.charged(charge);
      const heldTinybars = left.get(hold.id) ?? hold.amountTinybars;
      left.set(hold.id, atLeastZero(heldTinybars - charge.amountTinybars));
      if (charge.amountTinybars <= heldTinybars) continue;
      metrics.overran(charge.amountTinybars - heldTinybars);
      const amounts = { heldTinybars: String(heldTinybars), chargedTinybars: String(charge.amountTinybars) };
      logger.error({ hash: charge.ethereumHash, ...amounts }, 'The network charged more than was held');
    }
  }

  #reportUnheld(payer: string, debits: Debit[]): void {
    const { clock, logger } = this.parts;
    const unheld = debits.filter(({ held }) => !held);
    if (unheld.length === 0 || clock.now() < this.#warnedAtMs + WARN_EVERY_MS) return;
    this.#warnedAtMs = clock.now();
    logger.warn(
      { payer, transactions: unheld.length, tinybars: String(unheld.reduce((sum, d) => sum + d.amountTinybars, 0n)) },
      'The budget counts transactions of this payer that the relay did not send, or has no record of',
    );
  }

  /** Logs a failed round, unless the error repeats the previous one. Returns the delay until the retry. */
  #logFailure(error: unknown): number {
    const { message } = error as Error;
    if (message !== this.#lastErrorMessage)
      this.parts.logger.warn({ err: error }, "This window's spending cannot be read yet");
    [this.#lastErrorMessage, this.#idle] = [message, false];
    return PAUSE_MS.most;
  }
}
