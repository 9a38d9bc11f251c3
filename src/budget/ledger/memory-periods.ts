import { UNUSED, type Tallies, type Usage } from './ledger.js';
import { periodAt } from './period.js';

export interface Period {
  periodMs: number;
  startMs: number;
  /** Each ledger account's amounts in this period. An account with nothing spent or reserved has no entry. */
  accounts: Map<string, Usage>;
  tallies: Tallies;
}

export const usageIn = (period: Period, account: string): Usage => period.accounts.get(account) ?? UNUSED;

/** Adds the given amounts, which may be negative, to an account's usage in the period. */
export function move(period: Period, account: string, { spent = 0n, held = 0n }): void {
  const before = usageIn(period, account);
  const usage = { spentTinybars: before.spentTinybars + spent, heldTinybars: before.heldTinybars + held };
  if (usage.spentTinybars === 0n && usage.heldTinybars === 0n) period.accounts.delete(account);
  else period.accounts.set(account, usage);
}

export function tally(period: Period, amounts: Tallies): void {
  for (const [name, amount] of Object.entries(amounts)) period.tallies[name] = (period.tallies[name] ?? 0n) + amount;
}

export interface SavedPeriod {
  periodMs: number;
  startMs: number;
  spent: [account: string, tinybars: string][];
  tallies: [name: string, amount: string][];
}

/**
 * Keeps the current period for each period length. An earlier period stays in memory only while a budget hold refers to
 * it.
 */
export class MemoryPeriods {
  readonly #byLength = new Map<number, Period>();

  /**
   * Returns the current period. It never returns to an earlier period, so setting the clock back cannot reset a limit.
   */
  current(nowMs: number, periodMs: number): Period {
    const { startMs } = periodAt(nowMs, periodMs);
    let period = this.#byLength.get(periodMs);
    if (!period || period.startMs < startMs) {
      period = { periodMs, startMs, accounts: new Map(), tallies: {} };
      this.#byLength.set(periodMs, period);
    }
    return period;
  }

  /**
   * Returns the period that contains a past time. If that period has ended, it no longer limits anything, so an empty
   * placeholder is returned.
   */
  at(timeMs: number, periodMs: number): Period {
    const period = this.current(timeMs, periodMs);
    return period.startMs <= timeMs ? period : { periodMs, startMs: timeMs, accounts: new Map(), tallies: {} };
  }

  /**
   * Returns the periods in serialisable form. Reserved amounts are omitted, because each reservation is saved
   * separately and adds its amount back when it is loaded.
   */
  save(): SavedPeriod[] {
    return [...this.#byLength].map(([periodMs, { startMs, accounts, tallies }]) => ({
      periodMs,
      startMs,
      spent: [...accounts].map(([account, { spentTinybars }]) => [account, String(spentTinybars)]),
      tallies: Object.entries(tallies).map(([name, amount]) => [name, String(amount)]),
    }));
  }

  load(saved: SavedPeriod[]): void {
    for (const { periodMs, startMs, spent, tallies } of saved) {
      const period = this.at(startMs, periodMs);
      for (const [account, tinybars] of spent) move(period, account, { spent: BigInt(tinybars) });
      tally(period, Object.fromEntries(tallies.map(([name, amount]) => [name, BigInt(amount)])));
    }
  }
}
