/* eslint-disable @typescript-eslint/require-await -- A call is atomic because nothing in it waits. */
import { LRUCache } from 'lru-cache';
import type { TransactionId } from '../../hedera/transaction-id.js';
import { UnavailableError } from '../../rpc/errors.js';
import type { Clock } from '../../telemetry/runtime.js';
import { HOLD_LEASE_MS, type Attempt } from '../spending.js';
import { CLAIM_MS, HISTORY_LENGTH, planAccount, RANKING_LENGTH, TOTAL } from './ledger.js';
import type {
  Admission,
  Allowance,
  Books,
  Charge,
  Hold,
  Ledger,
  LedgerStatus,
  NewHold,
  Tallies,
  Usage,
} from './ledger.js';
import { MemoryPeriods, move, tally, usageIn, type Period } from './memory-periods.js';
import { periodAt } from './period.js';
import { sumOf, talliesOf } from './tallies.js';

/** About 35 MB. Forgetting an account would give it fresh money, so past this new general users are turned away. */
const MAX_ACCOUNTS = 100_000;
const MAX_HISTORY_CHARGES = 50_000;
const EVERYONE = '';

type Line = Allowance & { period: Period };

interface StoredHold extends Hold {
  lines: Line[];
  window: Period;
  closed: boolean;
  /** The end of the lease, or once closed of the claim. */
  dueAtMs: number;
}

function fits({ period, account, limitTinybars }: Line, amount: bigint): boolean {
  const { spentTinybars, heldTinybars } = usageIn(period, account);
  return limitTinybars === undefined || spentTinybars + heldTinybars + amount <= limitTinybars;
}

const shown = ({ id, amountTinybars, owner, openedAtMs, attempts }: StoredHold): Hold => ({
  id,
  amountTinybars,
  owner,
  openedAtMs,
  attempts,
});

/** The ledger of a relay without Redis. */
export class MemoryLedger implements Ledger {
  readonly #periods = new MemoryPeriods();
  /** Oldest first. */
  readonly #holds = new Map<string, StoredHold>();
  readonly #finished = new LRUCache<string, true>({ max: 20_000 });
  readonly #histories = new LRUCache<string, Charge[]>({
    maxSize: MAX_HISTORY_CHARGES,
    sizeCalculation: ({ length }) => length,
  });
  /** `uncovered` is the part of the total that the fees read from the mirror have yet to explain. */
  #recovery: Books & { uncoveredTinybars: bigint; settledIds: Set<TransactionId> };

  constructor(
    private readonly windowMs: number,
    private readonly clock: Clock,
    state: Books['state'] = 'missing',
  ) {
    this.#recovery = { state, sinceMs: clock.now(), cursor: '', uncoveredTinybars: 0n, settledIds: new Set() };
  }

  has(holdId: string): boolean {
    return this.#holds.has(holdId);
  }

  async reserve({ id, amountTinybars, allowances, owner }: NewHold): Promise<Admission> {
    if (this.#holds.has(id) || this.#finished.has(id)) return { outcome: 'held' };
    const limited = allowances.some(({ limitTinybars }) => limitTinybars !== undefined);
    if (limited && this.#books().state === 'missing') return { outcome: 'books missing' };

    const nowMs = this.clock.now();
    const window = this.#window(nowMs);
    let lines = allowances.map((allowance) => ({ ...allowance, period: this.#periods.at(nowMs, allowance.periodMs) }));
    if (!lines.every((line) => fits(line, amountTinybars))) {
      return { outcome: 'no room', usages: lines.map(({ period, account }) => usageIn(period, account)), nowMs };
    }
    const isNew = (planId: string): boolean => !window.accounts.has(planAccount(planId));
    if (window.accounts.size >= MAX_ACCOUNTS && owner.tier === 'BASIC' && owner.planIds.some(isNew)) {
      if (limited) throw new UnavailableError('relay', `without Redis it keeps at most ${MAX_ACCOUNTS} plans a window`);
      lines = lines.filter(({ account }) => account === TOTAL);
    }
    for (const { period, account } of lines) move(period, account, { held: amountTinybars });
    const lease = { closed: false, dueAtMs: nowMs + HOLD_LEASE_MS };
    this.#holds.set(id, { id, amountTinybars, owner, openedAtMs: nowMs, attempts: [], lines, window, ...lease });
    return { outcome: 'held' };
  }

  async renew(holdId: string): Promise<boolean> {
    return this.#renewed(holdId) !== undefined;
  }

  async enlarge(holdId: string, { totalTinybars, force }: { totalTinybars: bigint; force: boolean }): Promise<boolean> {
    const hold = this.#renewed(holdId);
    if (!hold) return false;
    const more = totalTinybars - hold.amountTinybars;
    if (more <= 0n) return true;
    const now = this.clock.now();
    if (!force && !hold.lines.every((line) => now < line.period.keptUntilMs && fits(line, more))) return false;
    for (const { period, account } of hold.lines) move(period, account, { held: more });
    hold.amountTinybars = totalTinybars;
    return true;
  }

  async record(holdId: string, attempt: Attempt): Promise<boolean> {
    const hold = this.#renewed(holdId);
    if (!hold) return false;
    const earlier = hold.attempts.find(({ transactionId }) => transactionId === attempt.transactionId);
    if (!earlier || earlier.nodes < attempt.nodes) {
      hold.attempts = [...hold.attempts.filter((other) => other !== earlier), { ...attempt }];
    }
    return true;
  }

  async close(holdId: string, refused: TransactionId[]): Promise<Hold | undefined> {
    const hold = this.#holds.get(holdId);
    if (!hold) return undefined;
    hold.attempts = hold.attempts.filter(({ transactionId }) => !refused.includes(transactionId));
    return hold.closed && hold.attempts.length > 0 ? undefined : this.#take(hold);
  }

  async claim(max: number): Promise<Hold[]> {
    const now = this.clock.now();
    const due = [...this.#holds.values()].filter(({ dueAtMs }) => dueAtMs <= now);
    return due
      .sort((a, b) => a.dueAtMs - b.dueAtMs)
      .slice(0, max)
      .flatMap((hold) => this.#take(hold) ?? []);
  }

  async settle({ id }: Hold, charges: Charge[]): Promise<boolean> {
    const hold = this.#holds.get(id);
    if (!hold?.closed) return false;
    if (charges.length > 0) {
      const { window, owner } = hold;
      const firsts = owner.planIds.filter((planId) => usageIn(window, planAccount(planId)).spentTinybars === 0n);
      tally(window, talliesOf(hold, charges, this.windowMs));
      if (firsts.length > 0) tally(window, { [`plans:${owner.tier}`]: BigInt(firsts.length) });
      for (const key of [...owner.planIds, EVERYONE]) {
        this.#histories.set(
          key,
          [...charges.toReversed(), ...(this.#histories.get(key) ?? [])].slice(0, HISTORY_LENGTH),
        );
      }
    }
    this.#finish(hold, sumOf(charges));
    return true;
  }

  async status(): Promise<LedgerStatus> {
    const nowMs = this.clock.now();
    const [oldest] = this.#holds.values();
    const holds = { openHolds: this.#holds.size, oldestHoldAtMs: oldest?.openedAtMs };
    return { ...usageIn(this.#window(nowMs), TOTAL), ...holds, nowMs, books: this.#books(), replicas: 1 };
  }

  async report(_replicaId: string, counts: Tallies): Promise<LedgerStatus> {
    tally(this.#window(), counts);
    return this.status();
  }

  async distrust(): Promise<void> {
    const sinceMs = Math.max(this.clock.now(), this.#recovery.sinceMs + 1);
    const uncoveredTinybars = usageIn(this.#window(), TOTAL).spentTinybars;
    this.#recovery = { state: 'missing', sinceMs, cursor: '', uncoveredTinybars, settledIds: new Set() };
  }

  async unaccounted(ids: TransactionId[]): Promise<TransactionId[]> {
    const held = new Set([...this.#holds.values()].flatMap(({ attempts }) => attempts.map((a) => a.transactionId)));
    return ids.filter((id) => !held.has(id) && !this.#recovery.settledIds.has(id));
  }

  async recover(...[from, { state, cursor, feesTinybars }]: Parameters<Ledger['recover']>): Promise<boolean> {
    const books = this.#books();
    if (books.state === 'whole' || books.sinceMs !== from.sinceMs || books.cursor !== from.cursor) return false;
    const found = feesTinybars - this.#recovery.uncoveredTinybars;
    if (found > 0n) {
      move(this.#window(), TOTAL, { spent: found });
      tally(this.#window(), { recovered: found });
    }
    Object.assign(this.#recovery, { cursor, uncoveredTinybars: found > 0n ? 0n : -found });
    if (state !== 'missing') this.#recovery.state = state;
    return true;
  }

  async usages(allowances: Allowance[]): Promise<Usage[]> {
    return allowances.map(({ account, periodMs }) => usageIn(this.#periods.at(this.clock.now(), periodMs), account));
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

  #window(nowMs = this.clock.now()): Period {
    return this.#periods.at(nowMs, this.windowMs);
  }

  #books(): Books {
    // Nothing of a window that began after the loss can be missing.
    if (periodAt(this.clock.now(), this.windowMs).startMs > this.#recovery.sinceMs) this.#recovery.state = 'whole';
    const { state, sinceMs, cursor, settledIds } = this.#recovery;
    if (state === 'whole') settledIds.clear();
    return { state, sinceMs, cursor };
  }

  #renewed(holdId: string): StoredHold | undefined {
    const hold = this.#holds.get(holdId);
    const now = this.clock.now();
    if (!hold || hold.closed || hold.dueAtMs <= now) return undefined;
    hold.dueAtMs = now + HOLD_LEASE_MS;
    return hold;
  }

  #take(hold: StoredHold): Hold | undefined {
    if (hold.attempts.length === 0) {
      this.#finish(hold, 0n);
      return undefined;
    }
    Object.assign(hold, { closed: true, dueAtMs: this.clock.now() + CLAIM_MS });
    return shown(hold);
  }

  #finish(hold: StoredHold, spent: bigint): void {
    for (const { period, account } of hold.lines) move(period, account, { spent, held: -hold.amountTinybars });
    if (this.#books().state !== 'whole') {
      for (const { transactionId } of hold.attempts) this.#recovery.settledIds.add(transactionId);
    }
    this.#holds.delete(hold.id);
    this.#finished.set(hold.id, true);
  }
}
