import type { Clock } from '../telemetry/runtime.js';
import type { CallCounter } from './call-counter.js';
import { DAY_MS, dayOf, daysBetween, oldestKeptDay, type Day } from './days.js';
import { addTotals, noTotals, rowIn, type Grouping, type Totals } from './totals.js';
import type { UsageStore } from './usage-store.js';

export interface UsageQuery {
  by: Grouping;
  from: Day;
  to: Day;
  /** Selects one key or plan. */
  id?: string;
}

export interface UsageSums {
  /** The totals of each key or plan over the whole range of days. */
  rows: Map<string, Totals>;
  /** For each day that has usage, oldest first: the sum of its rows, and how many rows it has. */
  days: { day: Day; totals: Totals; rowCount: number }[];
}

interface Parts {
  store: UsageStore;
  counter: Pick<CallCounter, 'flush'>;
  retentionDays: number;
  clock: Clock;
}

/** Reads usage for reports. It reads one day at a time, so that a long range does not hold up other requests. */
export class UsageReader {
  constructor(private readonly parts: Parts) {}

  async sums(query: UsageQuery): Promise<UsageSums> {
    // Write this replica's latest counts first, so that the report includes them. If that fails, the stored usage may
    // still be readable, for example on a Redis that is out of memory.
    await this.parts.counter.flush().catch(() => undefined);
    const sums: UsageSums = { rows: new Map(), days: [] };
    for await (const { day, rows } of this.days(query)) {
      const ofDay = noTotals();
      for (const [id, totals] of rows) {
        addTotals(rowIn(sums.rows, id), totals);
        addTotals(ofDay, totals);
      }
      sums.days.push({ day, totals: ofDay, rowCount: rows.size });
    }
    return sums;
  }

  /** Yields the rows of each day that has usage, oldest day first. */
  async *days({ by, from, to, id }: UsageQuery): AsyncGenerator<{ day: Day; rows: ReadonlyMap<string, Totals> }> {
    const { store } = this.parts;
    const days = this.#storedDays(from, to);
    if (id === undefined) {
      for (const day of days) {
        const rows = await store.readDay(by, day);
        if (rows.size > 0) yield { day, rows };
      }
      return;
    }
    const totalsByDay = await store.readRow(by, id, days);
    for (const [index, day] of days.entries()) {
      const totals = totalsByDay[index];
      if (totals) yield { day, rows: new Map([[id, totals]]) };
    }
  }

  /** The oldest day whose usage has not expired. */
  get keptFrom(): Day {
    return oldestKeptDay(this.parts.clock.now(), this.parts.retentionDays);
  }

  /** Lists the days of a range that can have usage, which bounds the work however long the range is. */
  #storedDays(from: Day, to: Day): Day[] {
    const nowMs = this.parts.clock.now();
    const oldest = this.keptFrom;
    // Include tomorrow, because the clock of Hedera or of another replica can be ahead of this one.
    const newest = dayOf(nowMs + DAY_MS);
    return daysBetween(from > oldest ? from : oldest, to < newest ? to : newest);
  }
}
