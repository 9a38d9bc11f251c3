import type { Logger } from 'pino';
import { v4 as uuid } from 'uuid';
import { msOf } from '../../hedera/timestamp.js';
import { createdAtMsOf, expiryMsOf, payerOf, type TransactionId } from '../../hedera/transaction-id.js';
import { largest } from '../../values/bigints.js';
import { isRedisDown } from '../../rpc/errors.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { Limit } from '../limit-policy.js';
import { remainderOf } from '../refusal.js';
import { Repeater } from '../../scheduling/repeater.js';
import { TOTAL, type Checkpoint, type HoldAnswer, type HoldRequest, type Ledger } from './ledger.js';
import type { LedgerStatus, Report, Tallies, Usage } from './ledger.js';
import { MemoryLedger } from './memory-ledger.js';
import { periodAt } from './period.js';

interface Parts {
  shared: Ledger;
  windowMs: number;
  /** Whether to keep sending transactions while Redis is unavailable (HBAR_STORE_FAILURE=allow). */
  allowWithoutRedis: boolean;
  onReport: (status: LedgerStatus) => void;
  clock: Clock;
  logger: Logger;
}

/**
 * A copy of a budget reservation, kept so that it can be restored if Redis loses data. `lostAtMs` is the time of
 * Redis's most recent data loss, as of when Redis accepted the reservation. If Redis later reports a different time, it
 * has lost data again. The field is undefined if the reservation was made in memory during a Redis outage.
 */
interface TrackedHold {
  request: HoldRequest;
  lostAtMs?: number;
}

/**
 * The delay between this replica's heartbeats to Redis, normally and after a failure or data loss. After a data loss,
 * Redis blocks new budget reservations for WRITE_BACK_MS. Both delays are well below that, so that each replica notices
 * the loss and restores its own reservations in time.
 */
const REPORT_MS = 500;
const RETRY_MS = 200;
/**
 * How often a replica saves a checkpoint (how far fees have been read from the mirror). If Redis loses data, the
 * replica restores the older of its last two checkpoints.
 *
 * The newer checkpoint is not safe. Suppose that it is just after some transaction's fee, and that another replica has
 * not noticed that fee yet. That replica would restore the amount reserved for the transaction. The fee would never be
 * read again, so nothing would release that amount.
 */
const CHECKPOINT_SPACING_MS = 2000;
/**
 * Replicas report receipts to Redis, so that a transaction's fee is not skipped if the mirror lists it late. Most fees
 * arrive quickly and need no report, so a receipt is reported only once its transaction is this old. Keep this below
 * `REPLICA_MARGIN_MS`, after which a transaction that the mirror does not list is assumed not to have happened.
 */
const REPORT_RECEIPT_AFTER_MS = 6000;

const SHARE_PREFIX = 'share of ';

/** Whether the account is this replica's share of a limit, which replaces that limit while Redis is unavailable. */
export const isReplicaShare = (account: string | undefined): boolean => account?.startsWith(SHARE_PREFIX) === true;

/**
 * This replica's access to the spending totals that all replicas share in Redis. It keeps copies of its own budget
 * reservations and of how far fees have been read from the mirror, and restores both if Redis loses data.
 *
 * With HBAR_STORE_FAILURE=allow, it tracks spending in memory while Redis is unavailable. The budget is then split
 * equally among the replicas, and the reservations made in memory are copied to Redis when it returns.
 */
export class LedgerReplica {
  readonly #id = uuid();
  readonly #reports: Repeater;
  readonly #holds = new Map<TransactionId, TrackedHold>();
  /** The id of the budget hold for each transaction whose receipt has not been reported to the ledger yet. */
  readonly #receipts = new Map<TransactionId, string>();
  #counts: Tallies = {};
  #checkpoint?: Checkpoint;
  /** Two recent records of how far fees have been read from the mirror, oldest first. Used if Redis loses its data. */
  #recentCheckpoints: { checkpoint: Checkpoint; atMs: number }[] = [];
  #lostAtMs?: number;
  /**
   * The last status from Redis that included all spending. If Redis goes down, the budget that remained in this status
   * is split among the replicas.
   */
  #lastCompleteStatus?: LedgerStatus;
  /** The amount that this replica has reserved in Redis since `#lastCompleteStatus` was read. */
  #heldSinceTinybars = 0n;
  /** The fallback ledger for a Redis outage. */
  #local?: MemoryLedger;
  #usesLocalLedger = false;

  constructor(private readonly parts: Parts) {
    // A failed report is retried without logging, because the Redis connection has already logged the error.
    this.#reports = new Repeater(
      () => this.#report(),
      () => RETRY_MS,
    );
    this.#reports.nudge();
  }

  /** The ledger that currently takes new budget holds: the shared ledger, or the local one during a Redis outage. */
  get ledger(): Ledger {
    return (this.#usesLocalLedger && this.#local) || this.parts.shared;
  }

  /** Whether this replica has loaded the budget window's complete spending at least once. Once true, it stays true. */
  get hasLoadedSpending(): boolean {
    return this.#lastCompleteStatus !== undefined;
  }

  /**
   * The consensus time up to which fees have been read from the mirror, as last seen by this replica. Spending before
   * this time can be recovered only from the mirror, since the replica drops a reservation once it has finished.
   */
  get readToMs(): number {
    return this.#checkpoint?.readToMs ?? 0;
  }

  /**
   * Reserves budget for a transaction. Also returns the limits that were applied, which are smaller while Redis is
   * unavailable.
   */
  hold(wanted: HoldRequest & { allowances: Limit[] }): Promise<HoldAnswer & { limits: Limit[]; isLocal: boolean }> {
    return this.#onLedger(wanted.allowances, async (ledger, limits) => {
      const isShared = ledger === this.parts.shared;
      const request = isShared ? wanted : { ...wanted, id: this.#localHoldId(wanted.id, wanted.attempt.transactionId) };
      const answer = await ledger.hold({ ...request, allowances: limits });
      if (answer.outcome === 'held') {
        const { openedAtMs, lostAtMs } = answer;
        const tracked = { request: { ...request, openedAtMs, force: true }, ...(isShared && { lostAtMs }) };
        this.#holds.set(request.attempt.transactionId, tracked);
        if (isShared) this.#heldSinceTinybars += answer.moreTinybars;
      }
      return { ...answer, limits, isLocal: !isShared };
    });
  }

  usages(wanted: Limit[]): Promise<{ limits: Limit[]; usages: Usage[]; nowMs: number }> {
    return this.#onLedger(wanted, async (ledger, limits) => ({ ...(await ledger.usages(limits)), limits }));
  }

  async release(holdId: string, transactionId: TransactionId): Promise<void> {
    this.#holds.delete(transactionId);
    await this.#local?.release(this.#localHoldId(holdId, transactionId), transactionId);
    await this.parts.shared.release(holdId, transactionId);
  }

  /** Notes that a transaction has reached consensus, so that its budget stays reserved until its fee has been read. */
  noteReceipt(holdId: string, transactionId: TransactionId): void {
    this.#receipts.set(transactionId, holdId);
  }

  /**
   * Increments a named counter. Increments are sent with the next heartbeat, so that counting a refusal needs no Redis
   * call.
   */
  count(name: string): void {
    this.#counts[name] = (this.#counts[name] ?? 0n) + 1n;
  }

  reportNow(): void {
    this.#reports.nudge();
  }

  stop(): void {
    this.#reports.stop();
  }

  /**
   * Returns the id for a budget reservation that is made in memory during a Redis outage.
   *
   * All steps of a file upload normally share one reservation id. But if the upload began before the outage, two
   * replicas may both continue it. With one id, Redis would later count only the larger of their reservations. So in
   * that case this replica's id is appended.
   */
  #localHoldId(holdId: string, transactionId: TransactionId): string {
    const first = this.#holds.get(holdId);
    const beganLocally = holdId === transactionId || (first !== undefined && first.lostAtMs === undefined);
    return beganLocally ? holdId : `${holdId}/${this.#id}`;
  }

  /**
   * Runs `call` on the shared ledger. If Redis is down and fallback is allowed, runs it on the local ledger instead.
   */
  async #onLedger<T>(limits: Limit[], call: (ledger: Ledger, limits: Limit[]) => Promise<T>): Promise<T> {
    try {
      if (!this.#usesLocalLedger) return await call(this.parts.shared, limits);
    } catch (error) {
      if (!this.#fallBackToLocal(error)) throw error;
    }
    return call(this.ledger, this.#shareOf(limits));
  }

  /**
   * Switches to the local ledger if the error is a Redis outage and the settings allow it, and returns whether it did.
   * A replica that has never read the remaining budget from Redis cannot compute its share, so it cannot fall back.
   */
  #fallBackToLocal(error: unknown): boolean {
    const { allowWithoutRedis, windowMs, clock } = this.parts;
    if (!allowWithoutRedis || !this.#lastCompleteStatus || !isRedisDown(error)) return false;
    this.#local ??= new MemoryLedger(windowMs, clock).resume(this.#checkpoint);
    return (this.#usesLocalLedger = true);
  }

  /**
   * Returns the limits to enforce without Redis. A plan keeps its full limit, with its spending counted from zero.
   * Every other limit is divided equally among the replicas.
   */
  #shareOf(limits: Limit[]): Limit[] {
    const { windowMs, clock } = this.parts;
    const lastStatus = this.#lastCompleteStatus;
    const sameWindow =
      lastStatus !== undefined && lastStatus.checkpoint.startMs >= periodAt(clock.now(), windowMs).startMs;
    const planTinybars = limits.find(({ kind }) => kind === 'plan')?.limitTinybars ?? 0n;
    return limits.map(({ kind, account, periodMs, limitTinybars: whole }) => {
      if (whole === undefined || kind === 'plan') return { kind, account, periodMs, limitTinybars: whole };
      const left = account === TOTAL && sameWindow ? remainderOf(whole, lastStatus) : whole;
      const share = left / BigInt(Math.max(1, lastStatus?.replicas ?? 1)) - this.#heldSinceTinybars;
      // As with Redis, the allowance for general users must admit any single transaction that the sender's plan admits.
      const least = kind === 'basic_large' || kind === 'basic_retry' ? planTinybars : 0n;
      // Count this replica's spending under a separate name. The usual total also includes the fees of other replicas,
      // which must not use up this replica's share.
      return { kind, account: SHARE_PREFIX + account, periodMs, limitTinybars: largest(share, least) };
    });
  }

  /**
   * Sends a heartbeat, and restores any budget holds that Redis may have lost. Returns the delay until the next
   * heartbeat.
   */
  async #report(): Promise<number> {
    const { shared, onReport, logger } = this.parts;
    const holdIds = [...this.#holds.values()].map(({ request }) => request.id);
    const report = { replicaId: this.#id, counts: {}, holdIds };
    const [counts, heldTinybars] = [this.#counts, this.#heldSinceTinybars];
    this.#counts = {};
    const checkpoint = this.#recentCheckpoints[0]?.checkpoint;
    try {
      const receipts = this.#dueReceipts();
      const status = await shared.report({ ...report, counts, receipts, checkpoint, lost: this.#usesLocalLedger });
      for (const { transactionId } of receipts) this.#receipts.delete(transactionId);
      if (this.#lostAtMs !== undefined && status.lostAtMs !== this.#lostAtMs)
        logger.warn("Redis may lack some of this window's spending, which is being written back and read again");
      [this.#usesLocalLedger, this.#lostAtMs] = [false, status.lostAtMs];
      this.#recordCheckpoint(status.checkpoint);
      this.#dropFinishedHolds(status.finished);
      const complete = await this.#writeBack(status.lostAtMs);
      // Trust `status` as complete only if Redis was missing none of this replica's budget reservations, and is not
      // still rebuilding lost data.
      const isKnown = this.#lastCompleteStatus ? !status.recovering : status.caughtUp;
      if (complete && isKnown && this.ledger === shared) {
        [this.#lastCompleteStatus, this.#local] = [status, undefined];
        this.#heldSinceTinybars -= heldTinybars;
      }
      onReport(status);
      return status.recovering ? RETRY_MS : REPORT_MS;
    } catch (error) {
      if (this.#fallBackToLocal(error) && this.#local)
        this.#dropFinishedHolds((await this.#local.report(report)).finished);
      throw error;
    }
  }

  #dueReceipts(): NonNullable<Report['receipts']> {
    const dueAtMs = this.parts.clock.now() - REPORT_RECEIPT_AFTER_MS;
    // Drop the receipts of transactions from before Redis last lost data. A reported receipt keeps budget reserved
    // until the transaction's fee is read, but these fees may have been read already and will not be read again. Drop
    // all receipts during a Redis outage, since an outage is treated as a data loss.
    const lostAtMs = this.#usesLocalLedger ? Infinity : (this.#lostAtMs ?? 0);
    for (const id of this.#receipts.keys()) if (createdAtMsOf(id) < lostAtMs) this.#receipts.delete(id);
    return [...this.#receipts]
      .filter(([id]) => createdAtMsOf(id) <= dueAtMs)
      .map(([transactionId, holdId]) => ({ holdId, transactionId }));
  }

  #recordCheckpoint(checkpoint: Checkpoint): void {
    if (checkpoint.readToMs < this.readToMs || checkpoint.readToMs === 0) return;
    this.#checkpoint = checkpoint;
    const [atMs, last] = [this.parts.clock.now(), this.#recentCheckpoints.at(-1)];
    if (!last || atMs >= last.atMs + CHECKPOINT_SPACING_MS)
      this.#recentCheckpoints = [...this.#recentCheckpoints.slice(-1), { checkpoint, atMs }];
  }

  /** Sends Redis the budget reservations that it may be missing. Returns true if there were none to send. */
  async #writeBack(lostAtMs: number): Promise<boolean> {
    const missing = [...this.#holds.values()].filter((hold) => hold.lostAtMs !== lostAtMs);
    await Promise.all(
      missing.map(async (hold) => {
        hold.lostAtMs = (await this.parts.shared.hold(hold.request)).lostAtMs;
      }),
    );
    return missing.length === 0;
  }

  /**
   * Forgets the budget reservations whose ids are in `finished`. Redis remembers finished ids only briefly, so this
   * also forgets any reservation whose transaction has expired, once all fees up to that expiry have been read.
   */
  #dropFinishedHolds(finished: string[]): void {
    const over = new Set(finished);
    for (const [id, { request }] of this.#holds) {
      const readToMs = msOf(this.#checkpoint?.cursors[payerOf(id)]?.toNanos ?? 0n);
      if (!over.has(request.id) && readToMs < expiryMsOf(id)) continue;
      this.#holds.delete(id);
      this.#receipts.delete(id);
    }
  }
}
