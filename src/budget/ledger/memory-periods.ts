import { GRACE_MS, UNUSED, type Tallies, type Usage } from './ledger.js';
import { periodAt } from './period.js';

export interface Period {
  /** After this, nothing is booked to it. */
  keptUntilMs: number;
  /** An account with nothing spent or held has no entry. */
  accounts: Map<string, Usage>;
  tallies: Tallies;
}

export const usageIn = (period: Period, account: string): Usage => period.accounts.get(account) ?? UNUSED;

export function move(period: Period, account: string, { spent = 0n, held = 0n }): void {
  const before = usageIn(period, account);
  const usage = { spentTinybars: before.spentTinybars + spent, heldTinybars: before.heldTinybars + held };
  if (usage.spentTinybars === 0n && usage.heldTinybars === 0n) period.accounts.delete(account);
  else period.accounts.set(account, usage);
}

export function tally(period: Period, amounts: Tallies): void {
  for (const [name, amount] of Object.entries(amounts)) period.tallies[name] = (period.tallies[name] ?? 0n) + amount;
}

/** The current period of each length. An earlier one lives only as long as a hold refers to it. */
export class MemoryPeriods {
  readonly #byLength = new Map<number, Period>();

  at(nowMs: number, periodMs: number): Period {
    const keptUntilMs = periodAt(nowMs, periodMs).endMs + GRACE_MS;
    let period = this.#byLength.get(periodMs);
    // A clock that is set back must not bring a fresh budget.
    if (!period || period.keptUntilMs < keptUntilMs) {
      period = { keptUntilMs, accounts: new Map(), tallies: {} };
      this.#byLength.set(periodMs, period);
    }
    return period;
  }
}
