/* eslint-disable @typescript-eslint/require-await -- Methods never yield before they finish updating, which makes them atomic. */
import { LRUCache } from 'lru-cache';
import { boundedMap } from '../../values/bounded-map.js';
import { msOf } from '../../hedera/timestamp.js';
import { expiryMsOf, payerOf, type TransactionId } from '../../hedera/transaction-id.js';
import { atLeastZero, smallest } from '../../values/bigints.js';
import { UnavailableError } from '../../rpc/errors.js';
import type { Clock } from '../../telemetry/runtime.js';
import { HISTORY_LENGTH, planAccount, RANKING_LENGTH, TOTAL } from './ledger.js';
import type {
  Allowance,
  Charge,
  Checkpoint,
  Cursors,
  Debit,
  Hold,
  HoldAnswer,
  HoldRequest,
  Ledger,
  LedgerStatus,
  Report,
  Settlement,
  Tallies,
} from './ledger.js';
import { MemoryPeriods, move, tally, usageIn, type Period, type SavedPeriod } from './memory-periods.js';
import { talliesOf } from './tallies.js';
import { UsageCursors, type FeeRecorder } from './usage-cursors.js';

/**
 * The most ledger accounts tracked in one budget window, which take about 35 MB. Evicting an account would reset its
 * spending, so at this limit new senders without a configured plan are refused instead.
 */
const MAX_ACCOUNTS = 100_000;
const MAX_HISTORY_CHARGES = 50_000;
const EVERYONE = '';

interface OpenHold {
  hold: Hold;
  window: Period;
  /** Every account that the budget hold counts against, with the period in which it counts. */
  lines: { period: Period; account: string }[];
}

export interface SavedLedger {
  windowMs: number;
  checkpoint: Checkpoint;
  periods: SavedPeriod[];
  holds: Hold[];
  /** Absent in the files of earlier releases. */
  usageCursors?: Cursors;
}

/**
 * An in-memory ledger for a single process, with the same rules as the Lua scripts of `RedisLedger`. It starts in
 * recovery, so it reserves nothing until the budget window's spending has been read from the mirror.
 */
export class MemoryLedger implements Ledger {
  readonly #periods = new MemoryPeriods();
  readonly #holds = new Map<string, OpenHold>();
  readonly #finished = boundedMap<number>(20_000);
  /** Maps each transaction that is known to have a receipt to the id of its budget reservation. */
  readonly #receipts = new Map<TransactionId, string>();
  readonly #histories = new LRUCache<string, Charge[]>({
    maxSize: MAX_HISTORY_CHARGES,
    sizeCalculation: ({ length }) => length,
  });
  readonly #usage = new UsageCursors();
  #checkpoint: Checkpoint = { cursors: {}, readToMs: 0, startMs: 0, spentTinybars: 0n };
  #lostAtMs: number;
  protected caughtUp = false;
  #settledAtMs = 0;

  constructor(
    private readonly windowMs: number,
    protected readonly clock: Clock,
    /**
     * How long to block new budget reservations after a data loss, so that other replicas can restore theirs. Defaults
     * to 0, since an in-memory ledger has no other replicas.
     */
    private readonly writeBackMs = 0,
    /**
     * Spending before this time is unknown to this ledger, and must be read from the mirror. Normally the time at which
     * the process started.
     */
    lostAtMs = clock.now(),
  ) {
    this.#lostAtMs = lostAtMs;
  }

  /** Makes the ledger add the fees that it books to the daily usage. */
  recordFeesIn(recorder: FeeRecorder | undefined): this {
    this.#usage.recorder = recorder;
    return this;
  }

  async hold(request: HoldRequest): Promise<HoldAnswer> {
    return this.place(request);
  }

  async release(holdId: string, transactionId: TransactionId): Promise<void> {
    const open = this.#holds.get(holdId);
    if (!open?.hold.attempts[transactionId]) return;
    const others = Object.entries(open.hold.attempts).filter(([id]) => id !== transactionId);
    open.hold.attempts = Object.fromEntries(others);
    if (others.length === 0) this.#finish(open);
  }

  async holdsOf(ids: TransactionId[]): Promise<Hold[]> {
    const wanted = new Set(ids);
    const holds = [...this.#holds.values()].map(({ hold }) => ({ ...hold }));
    return holds.filter(({ attempts }) => Object.keys(attempts).some((id) => wanted.has(id)));
  }

  async settle(settlement: Settlement): Promise<boolean[] | undefined> {
    const { payer, fromNanos, toNanos, debits, recoversFromMs } = settlement;
    const window = this.#window();
    const { cursors, readToMs } = this.#checkpoint;
    // Reject the batch unless it starts where the previous one ended, so that no fee is counted twice.
    if (cursors[payer]?.toNanos !== fromNanos) return undefined;
    const advanced = { cursors: { ...cursors, [payer]: { toNanos } }, readToMs: Math.max(readToMs, msOf(toNanos)) };
    this.#checkpoint = { ...this.#checkpoint, ...advanced };

    const booked = debits.map((debit) => this.#book(debit, window));
    this.#usage.record(settlement);
    for (const open of this.#holds.values()) if (this.#isOver(open.hold)) this.#finish(open);
    this.#raiseTotal();
    if (!this.caughtUp && recoversFromMs === this.#lostAtMs) {
      // The lost spending has now been read back from the mirror. The spent total can be higher than the sum of those
      // fees, for example if it includes a previous operator account's fees. Make the two equal: a fee for which
      // nothing was reserved reaches the total only when the sum exceeds the total.
      this.#checkpoint.spentTinybars = usageIn(window, TOTAL).spentTinybars;
      this.caughtUp = true;
    }
    this.#settledAtMs = this.clock.now();
    return booked;
  }

  async status(): Promise<LedgerStatus> {
    let oldest: Hold | undefined;
    for (const { hold } of this.#holds.values()) if (!oldest || hold.openedAtMs < oldest.openedAtMs) oldest = hold;
    const { spentTinybars, heldTinybars } = usageIn(this.#window(), TOTAL);
    return {
      spentTinybars,
      heldTinybars,
      nowMs: this.clock.now(),
      checkpoint: { ...this.#checkpoint },
      usageCursors: this.#usage.cursors,
      lostAtMs: this.#lostAtMs,
      caughtUp: this.caughtUp,
      recovering: this.#recovering(),
      settledAtMs: this.#settledAtMs,
      openHolds: this.#holds.size,
      oldestHold: oldest && { openedAtMs: oldest.openedAtMs, transactionId: Object.keys(oldest.attempts)[0] },
      unbookedReceipt: this.#oldestUnbookedReceipt(),
      replicas: 1,
    };
  }

  async report({ counts, holdIds, receipts = [], checkpoint, lost }: Report): ReturnType<Ledger['report']> {
    if (checkpoint && this.#checkpoint.readToMs === 0) this.#usage.restore(checkpoint);
    if (checkpoint) this.#adopt(checkpoint);
    if (lost) [this.caughtUp, this.#lostAtMs] = [false, Math.max(this.clock.now(), this.#lostAtMs + 1)];
    tally(this.#window(), counts);
    for (const { holdId, transactionId } of receipts) this.#receipts.set(transactionId, holdId);
    const finished = holdIds.filter((id) => this.#finished.has(id));
    return { ...(await this.status()), finished };
  }

  async usages(allowances: Allowance[]): ReturnType<Ledger['usages']> {
    const nowMs = this.clock.now();
    const usages = allowances.map(({ account, periodMs }) => usageIn(this.#periods.current(nowMs, periodMs), account));
    return { usages, nowMs };
  }

  async tallies(): Promise<Tallies> {
    return { ...this.#window().tallies };
  }

  async ranking({ offset, limit }: { offset: number; limit: number }): Promise<{ planIds: string[]; total: number }> {
    const prefix = planAccount('');
    const ranked = [...this.#window().accounts]
      .filter(([account, { spentTinybars }]) => account.startsWith(prefix) && spentTinybars > 0n)
      .sort(([a, first], [b, second]) => Number(second.spentTinybars - first.spentTinybars) || (a < b ? 1 : -1))
      .slice(0, RANKING_LENGTH);
    const planIds = ranked.slice(offset, offset + limit).map(([account]) => account.slice(prefix.length));
    return { planIds, total: ranked.length };
  }

  async history(planId = EVERYONE): Promise<Charge[]> {
    return this.#histories.get(planId) ?? [];
  }

  /**
   * Returns the ledger's state, without the charge history. The result shares mutable objects with the ledger, so the
   * caller must serialise it immediately.
   */
  save(): SavedLedger {
    const holds = [...this.#holds.values()].map(({ hold }) => hold);
    const periods = this.#periods.save();
    return { windowMs: this.windowMs, checkpoint: this.#checkpoint, periods, holds, usageCursors: this.#usage.cursors };
  }

  load({ windowMs, checkpoint, periods, holds, usageCursors }: SavedLedger): void {
    this.#usage.cursors = { ...usageCursors, ...this.#usage.cursors };
    this.#periods.load(periods);
    if (windowMs === this.windowMs) this.#adopt(checkpoint);
    for (const hold of holds) if (!this.#holds.has(hold.id)) this.#open(hold);
  }

  /**
   * Makes the ledger usable at once, without first reading past spending from the mirror. Later fees are read from
   * `checkpoint` onwards. Used when this ledger stands in for Redis during an outage.
   */
  resume(checkpoint: Checkpoint | undefined): this {
    if (checkpoint) this.#adopt(checkpoint);
    this.caughtUp = true;
    return this;
  }

  /** The synchronous implementation of `hold`. `FileLedger` also calls it to replay the budget holds in its files. */
  protected place(request: HoldRequest): HoldAnswer {
    const { id, allowances, owner, attempt, closed, force } = request;
    const known = this.#holds.get(id);
    const openedAtMs = known?.hold.openedAtMs ?? request.openedAtMs ?? this.#nowMs();
    const usages = allowances.map(({ account, periodMs }) => {
      const line = known?.lines.find((each) => each.account === account && each.period.periodMs === periodMs);
      return usageIn(line?.period ?? this.#periods.at(openedAtMs, periodMs), account);
    });
    // The request gives the total to reserve, so add only the part that is not yet reserved or charged. A retry then
    // adds nothing.
    const covered = known ? known.hold.amountTinybars + (known.hold.chargedTinybars ?? 0n) : 0n;
    const more = atLeastZero(request.amountTinybars - covered);
    const answer = (outcome: HoldAnswer['outcome']): HoldAnswer => ({
      outcome,
      usages,
      moreTinybars: more,
      openedAtMs,
      lostAtMs: this.#lostAtMs,
    });
    if (this.#finished.has(id)) return answer('finished');

    const fits = (name: 'limitTinybars' | 'boostedTinybars'): boolean =>
      usages.every(({ spentTinybars, heldTinybars }, index) => {
        const limit = allowances[index]?.[name] ?? allowances[index]?.limitTinybars;
        return limit === undefined || spentTinybars + heldTinybars + more <= limit;
      });
    if (!force && (more > 0n || !known)) {
      if (this.#recovering()) return answer('recovering');
      if (!fits('limitTinybars') && !fits('boostedTinybars')) return answer('no room');
    }

    const terms = { id, owner, openedAtMs, closed, amountTinybars: 0n, attempts: {} };
    const { hold, lines } = known ?? this.#open({ ...terms, allowances: this.#allowancesToTrack(request) });
    for (const { period, account } of lines) move(period, account, { held: more });
    const earlier = hold.attempts[attempt.transactionId] ?? attempt;
    hold.attempts[attempt.transactionId] = { ...earlier, nodes: Math.max(earlier.nodes, attempt.nodes) };
    Object.assign(hold, { closed, amountTinybars: hold.amountTinybars + more });
    return answer('held');
  }

  /**
   * Returns the limits to count the request against, normally all of its `allowances`. Once MAX_ACCOUNTS is reached,
   * there is no room to track a new BASIC plan, so this throws. With `force`, it returns only the total budget's limit.
   */
  #allowancesToTrack({ allowances, owner, force }: HoldRequest): Allowance[] {
    const { accounts } = this.#window();
    const isNew = (planId: string): boolean => !accounts.has(planAccount(planId));
    if (accounts.size < MAX_ACCOUNTS || owner.tier !== 'BASIC' || !owner.planIds.some(isNew)) return allowances;
    if (force) return allowances.filter(({ account }) => account === TOTAL);
    throw new UnavailableError('relay', `without Redis it keeps at most ${MAX_ACCOUNTS} plans a window`);
  }

  #open(hold: Hold): OpenHold {
    const { openedAtMs, allowances, amountTinybars } = hold;
    const window = this.#periods.at(openedAtMs, this.windowMs);
    // Always count the reserved amount against the total for the currently configured `windowMs`. A reservation loaded
    // from a file may list a different length, if the setting changed between restarts.
    const others = allowances
      .filter(({ account, periodMs }) => account !== TOTAL || periodMs !== this.windowMs)
      .map(({ account, periodMs }) => ({ account, period: this.#periods.at(openedAtMs, periodMs) }));
    const open = { hold, window, lines: [{ account: TOTAL, period: window }, ...others] };
    for (const { period, account } of open.lines) move(period, account, { held: amountTinybars });
    this.#holds.set(hold.id, open);
    return open;
  }

  /**
   * Adds a fee to the running sum of fees read from the mirror, and moves that amount from reserved to spent. Returns
   * false if nothing is reserved for the transaction, or if this fee was already charged to its reservation.
   */
  #book({ held, fromNanos, toNanos, amountTinybars }: Debit, window: Period): boolean {
    const open = held && this.#holds.get(held.hold.id);
    const attempt = open?.hold.attempts[held?.charge.transactionId ?? ''];
    // A fee belongs to the budget window in which its amount was reserved or, if nothing was reserved for it, to the
    // window of its consensus time.
    if ((open && attempt ? open.hold.openedAtMs : msOf(fromNanos)) >= window.startMs)
      this.#checkpoint.spentTinybars += amountTinybars;
    if (!held || !open || !attempt || fromNanos <= (attempt.readToNanos ?? 0n)) return false;

    const { hold, lines } = open;
    Object.assign(attempt, { readToNanos: toNanos, decided: attempt.decided === true || held.decided });
    if (amountTinybars > 0n) this.#addToReports(open, held.charge);
    const released = smallest(amountTinybars, hold.amountTinybars);
    for (const { period, account } of lines) move(period, account, { spent: amountTinybars, held: -released });
    hold.amountTinybars -= released;
    hold.chargedTinybars = (hold.chargedTinybars ?? 0n) + amountTinybars;
    return true;
  }

  /**
   * Updates the report counters and the charge history. This must run before the charge is added to the plans, so that
   * it can count the plans that are spending for the first time in this budget window.
   */
  #addToReports({ hold, window }: OpenHold, charge: Charge): void {
    const { planIds, tier } = hold.owner;
    const firsts = planIds.filter((planId) => usageIn(window, planAccount(planId)).spentTinybars === 0n);
    tally(window, talliesOf(hold, charge, this.windowMs));
    if (firsts.length > 0) tally(window, { [`plans:${tier}`]: BigInt(firsts.length) });
    for (const key of [...planIds, EVERYONE])
      this.#histories.set(key, [charge, ...(this.#histories.get(key) ?? [])].slice(0, HISTORY_LENGTH));
  }

  /**
   * Finds the oldest transaction that has a receipt but no recorded fee yet. Also deletes receipts that are obsolete.
   */
  #oldestUnbookedReceipt(): TransactionId | undefined {
    let oldest: TransactionId | undefined;
    for (const [id, holdId] of this.#receipts) {
      const attempt = this.#holds.get(holdId)?.hold.attempts[id];
      if (!attempt || attempt.decided) this.#receipts.delete(id);
      else if (oldest === undefined || expiryMsOf(id) < expiryMsOf(oldest)) oldest = id;
    }
    return oldest;
  }

  /**
   * Whether no more fees can arrive for this budget reservation. Each of its transactions must meet one condition:
   *
   * - The mirror has been read past the transaction's expiry.
   * - Its fee has been recorded (`decided`), it was sent to only one node, and no transaction will follow (`closed`).
   */
  #isOver({ attempts, closed }: Hold): boolean {
    return Object.values(attempts).every(({ transactionId: id, decided, nodes }) => {
      const readToMs = msOf(this.#checkpoint.cursors[payerOf(id)]?.toNanos ?? 0n);
      return (closed && decided === true && nodes <= 1) || readToMs >= expiryMsOf(id);
    });
  }

  #finish({ hold, lines }: OpenHold): void {
    for (const { period, account } of lines) move(period, account, { held: -hold.amountTinybars });
    this.#holds.delete(hold.id);
    this.#finished.set(hold.id, 1);
  }

  /** Continues reading fees from the position in `checkpoint`, unless this ledger has a position of its own. */
  #adopt(checkpoint: Checkpoint): void {
    if (this.#checkpoint.readToMs === 0) this.#checkpoint = { ...checkpoint };
    this.#raiseTotal();
  }

  /**
   * Raises the budget's spent total to the sum of all fees read from the mirror, if that sum is higher. This picks up
   * fees for which nothing was reserved, without counting the other fees twice.
   */
  #raiseTotal(): void {
    const window = this.#window();
    const found = this.#checkpoint.spentTinybars - usageIn(window, TOTAL).spentTinybars;
    if (found <= 0n) return;
    move(window, TOTAL, { spent: found });
    tally(window, { recovered: found });
  }

  #recovering(): boolean {
    return !this.caughtUp || (this.writeBackMs > 0 && this.clock.now() < this.#lostAtMs + this.writeBackMs);
  }

  /** The current time, but never before the current budget window's start, even if the clock was set back. */
  #nowMs(): number {
    return Math.max(this.clock.now(), this.#window().startMs);
  }

  /** Returns the current budget window, and resets the checkpoint's sum of fees if a new window has started. */
  #window(): Period {
    const window = this.#periods.current(this.clock.now(), this.windowMs);
    if (this.#checkpoint.startMs < window.startMs)
      this.#checkpoint = { ...this.#checkpoint, startMs: window.startMs, spentTinybars: 0n };
    return window;
  }
}
