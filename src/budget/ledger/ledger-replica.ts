import type { Logger } from 'pino';
import { v4 as uuid } from 'uuid';
import { msOf } from '../../hedera/timestamp.js';
import { createdAtMsOf, expiryMsOf, payerOf, type TransactionId } from '../../hedera/transaction-id.js';
import { atLeastZero } from '../../rpc/bigints.js';
import { isRedisDown } from '../../rpc/errors.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { Limit } from '../limit-policy.js';
import { remainderOf } from '../refusal.js';
import { Repeater } from '../repeater.js';
import { TOTAL, type Checkpoint, type HoldAnswer, type HoldRequest, type Ledger } from './ledger.js';
import type { LedgerStatus, Report, Tallies, Usage } from './ledger.js';
import { MemoryLedger } from './memory-ledger.js';
import { periodAt } from './period.js';

interface Parts {
  shared: Ledger;
  windowMs: number;
  /** Whether transactions go on while Redis is unavailable. */
  goesOnAlone: boolean;
  onReport: (status: LedgerStatus) => void;
  clock: Clock;
  logger: Logger;
}

/** `lostAtMs` names the state of the shared ledger that has the request. It is absent while none has. */
interface Remembered {
  request: HoldRequest;
  lostAtMs?: number;
}

/** Both leave room for a write-back within the time that new holds wait for it. */
const REPORT_MS = 500;
const RETRY_MS = 200;
/** The checkpoint that is written back is older than any replica's last report, so that it has passed no hold of theirs. */
const SPARE_AGE_MS = 2000;
/**
 * Most fees are booked within this time, and their receipts then never need to be reported. It must be shorter than the
 * margin by which the checkpoint stays behind the mirror, or the checkpoint could pass the transaction first.
 */
const REPORT_RECEIPT_AFTER_MS = 6000;

const SHARE_PREFIX = 'share of ';

/** Whether the account is this replica's share of a limit, which replaces that limit while Redis is unavailable. */
export const isReplicaShare = (account: string | undefined): boolean => account?.startsWith(SHARE_PREFIX) === true;

/**
 * This replica's side of the shared ledger. It remembers each of its holds until the ledger has settled it, and a
 * recent checkpoint, and writes them back to a ledger that may have lost them. Where the operator allows it, it spends
 * its share of the budget from a local ledger while Redis is unavailable, and writes that back in the same way.
 */
export class LedgerReplica {
  readonly #id = uuid();
  readonly #reports: Repeater;
  readonly #holds = new Map<TransactionId, Remembered>();
  /** The hold id of each transaction whose receipt has not been reported to the ledger yet. */
  readonly #receipts = new Map<TransactionId, string>();
  #counts: Tallies = {};
  #checkpoint?: Checkpoint;
  /** The last two that were set aside, oldest first. */
  #spares: { checkpoint: Checkpoint; atMs: number }[] = [];
  #lostAtMs?: number;
  /** The last status that lacked no spending, and what this replica has held in Redis since. */
  #trusted?: LedgerStatus;
  #heldSinceTinybars = 0n;
  #local?: MemoryLedger;
  #alone = false;

  constructor(private readonly parts: Parts) {
    // The connection has logged why Redis failed.
    this.#reports = new Repeater(
      () => this.#report(),
      () => RETRY_MS,
    );
    this.#reports.nudge();
  }

  /** The ledger that holds go to now. */
  get ledger(): Ledger {
    return (this.#alone && this.#local) || this.parts.shared;
  }

  /** Whether the window's spending has been known at some time. It stays true. */
  get informed(): boolean {
    return this.#trusted !== undefined;
  }

  /** How far the ledger has been seen to have read. This replica has forgotten the holds before that. */
  get readToMs(): number {
    return this.#checkpoint?.readToMs ?? 0;
  }

  /** Also gives the limits that the request was held to, which are smaller without Redis. */
  hold(wanted: HoldRequest & { allowances: Limit[] }): Promise<HoldAnswer & { limits: Limit[]; alone: boolean }> {
    return this.#onLedger(wanted.allowances, async (ledger, limits) => {
      const isShared = ledger === this.parts.shared;
      const request = isShared ? wanted : { ...wanted, id: this.#idAlone(wanted.id, wanted.attempt.transactionId) };
      const answer = await ledger.hold({ ...request, allowances: limits });
      if (answer.outcome === 'held') {
        const { openedAtMs, lostAtMs } = answer;
        const remembered = { request: { ...request, openedAtMs, force: true }, ...(isShared && { lostAtMs }) };
        this.#holds.set(request.attempt.transactionId, remembered);
        if (isShared) this.#heldSinceTinybars += answer.moreTinybars;
      }
      return { ...answer, limits, alone: !isShared };
    });
  }

  usages(wanted: Limit[]): Promise<{ limits: Limit[]; usages: Usage[]; nowMs: number }> {
    return this.#onLedger(wanted, async (ledger, limits) => ({ ...(await ledger.usages(limits)), limits }));
  }

  async release(holdId: string, transactionId: TransactionId): Promise<void> {
    this.#holds.delete(transactionId);
    await this.#local?.release(this.#idAlone(holdId, transactionId), transactionId);
    await this.parts.shared.release(holdId, transactionId);
  }

  /** Records that a transaction has reached consensus, so that its hold stays open until its fee has been booked. */
  noteReceipt(holdId: string, transactionId: TransactionId): void {
    this.#receipts.set(transactionId, holdId);
  }

  /** A refusal must cost next to nothing, so counts reach the ledger with the next report. */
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
   * Another replica may go on with an upload that Redis knows, during the outage or just after it. Under one id, their
   * holds would count as the larger of the two, and not as their sum.
   */
  #idAlone(holdId: string, transactionId: TransactionId): string {
    const first = this.#holds.get(holdId);
    const beganAlone = holdId === transactionId || (first !== undefined && first.lostAtMs === undefined);
    return beganAlone ? holdId : `${holdId}/${this.#id}`;
  }

  async #onLedger<T>(limits: Limit[], call: (ledger: Ledger, limits: Limit[]) => Promise<T>): Promise<T> {
    try {
      if (!this.#alone) return await call(this.parts.shared, limits);
    } catch (error) {
      if (!this.#goAlone(error)) throw error;
    }
    return call(this.ledger, this.#shareOf(limits));
  }

  /** A replica that Redis has never told what remains has no share. */
  #goAlone(error: unknown): boolean {
    const { goesOnAlone, windowMs, clock } = this.parts;
    if (!goesOnAlone || !this.#trusted || !isRedisDown(error)) return false;
    this.#local ??= new MemoryLedger(windowMs, clock).resume(this.#checkpoint);
    return (this.#alone = true);
  }

  /** Plans keep their limits, and count from zero. What everyone spends from is divided among the replicas. */
  #shareOf(limits: Limit[]): Limit[] {
    const { windowMs, clock } = this.parts;
    const trusted = this.#trusted;
    const sameWindow = trusted !== undefined && trusted.checkpoint.startMs >= periodAt(clock.now(), windowMs).startMs;
    return limits.map(({ kind, account, periodMs, limitTinybars: whole }) => {
      if (whole === undefined || kind === 'plan') return { kind, account, periodMs, limitTinybars: whole };
      const left = account === TOTAL && sameWindow ? remainderOf(whole, trusted) : whole;
      const share = left / BigInt(Math.max(1, trusted?.replicas ?? 1)) - this.#heldSinceTinybars;
      // The local total also counts what the mirror shows of the other replicas.
      return { kind, account: SHARE_PREFIX + account, periodMs, limitTinybars: atLeastZero(share) };
    });
  }

  async #report(): Promise<number> {
    const { shared, onReport, logger } = this.parts;
    const holdIds = [...this.#holds.values()].map(({ request }) => request.id);
    const report = { replicaId: this.#id, counts: {}, holdIds };
    const [counts, heldTinybars] = [this.#counts, this.#heldSinceTinybars];
    this.#counts = {};
    const checkpoint = this.#spares[0]?.checkpoint;
    try {
      const receipts = this.#dueReceipts();
      const status = await shared.report({ ...report, counts, receipts, checkpoint, lost: this.#alone });
      for (const { transactionId } of receipts) this.#receipts.delete(transactionId);
      if (this.#lostAtMs !== undefined && status.lostAtMs !== this.#lostAtMs)
        logger.warn("Redis may lack some of this window's spending, which is being written back and read again");
      [this.#alone, this.#lostAtMs] = [false, status.lostAtMs];
      this.#remember(status.checkpoint);
      this.#forget(status.finished);
      const complete = await this.#writeBack(status.lostAtMs);
      const isKnown = this.#trusted ? !status.recovering : status.caughtUp;
      if (complete && isKnown && this.ledger === shared) {
        [this.#trusted, this.#local] = [status, undefined];
        this.#heldSinceTinybars -= heldTinybars;
      }
      onReport(status);
      return status.recovering ? RETRY_MS : REPORT_MS;
    } catch (error) {
      if (this.#goAlone(error) && this.#local) this.#forget((await this.#local.report(report)).finished);
      throw error;
    }
  }

  #dueReceipts(): NonNullable<Report['receipts']> {
    const dueAtMs = this.parts.clock.now() - REPORT_RECEIPT_AFTER_MS;
    // Redis may have lost the hold of an older transaction, and counted its fee without the hold. That fee is never
    // booked on the hold that was written back, so waiting for it would keep the hold open for nothing.
    const lostAtMs = this.#alone ? Infinity : (this.#lostAtMs ?? 0);
    for (const id of this.#receipts.keys()) if (createdAtMsOf(id) < lostAtMs) this.#receipts.delete(id);
    return [...this.#receipts]
      .filter(([id]) => createdAtMsOf(id) <= dueAtMs)
      .map(([transactionId, holdId]) => ({ holdId, transactionId }));
  }

  #remember(checkpoint: Checkpoint): void {
    if (checkpoint.readToMs < this.readToMs || checkpoint.readToMs === 0) return;
    this.#checkpoint = checkpoint;
    const [atMs, last] = [this.parts.clock.now(), this.#spares.at(-1)];
    if (!last || atMs >= last.atMs + SPARE_AGE_MS) this.#spares = [...this.#spares.slice(-1), { checkpoint, atMs }];
  }

  /** True if the ledger lacked nothing. */
  async #writeBack(lostAtMs: number): Promise<boolean> {
    const missing = [...this.#holds.values()].filter((hold) => hold.lostAtMs !== lostAtMs);
    await Promise.all(
      missing.map(async (hold) => {
        hold.lostAtMs = (await this.parts.shared.hold(hold.request)).lostAtMs;
      }),
    );
    return missing.length === 0;
  }

  /** A hold whose id has expired before the checkpoint is over, also if the ledger has forgotten that it finished. */
  #forget(finished: string[]): void {
    const over = new Set(finished);
    for (const [id, { request }] of this.#holds) {
      const readToMs = msOf(this.#checkpoint?.cursors[payerOf(id)]?.toNanos ?? 0n);
      if (!over.has(request.id) && readToMs < expiryMsOf(id)) continue;
      this.#holds.delete(id);
      this.#receipts.delete(id);
    }
  }
}
