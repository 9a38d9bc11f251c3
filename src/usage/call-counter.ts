import type { Caller } from '../rpc/caller.js';
import { Repeater } from '../scheduling/repeater.js';
import type { Clock } from '../telemetry/runtime.js';
import { DAY_MS, dayOf, type Day } from './days.js';
import { GENERAL, GROUPINGS, rowIn, type Grouping, type Totals } from './totals.js';
import type { Increment, UsageStore } from './usage-store.js';

/** How often the counts are written. A process that is killed loses the counts of at most this long. */
const WRITE_EVERY_MS = 1000;
/** The most rows in one write, so that a write cannot stall Redis. */
const BATCH_ROWS = 200;

/** The API key and the plan that a call is counted for. A missing id stands for the row of general users. */
export type Counted = Pick<Caller, 'keyId' | 'spendingPlanId'>;

type Rows = Record<Grouping, Map<string, Totals>>;

/**
 * Counts calls, units and refusals in memory, and writes them to the store in batches. While the store is unavailable,
 * the counts stay in memory, where they take one row for each key or plan and day.
 */
export class CallCounter {
  readonly #writes: Repeater;
  #days = new Map<Day, Rows>();
  /** The rows of the current day, cached so that counting a call does not have to format a date. */
  #today?: { dayNumber: number; rows: Rows };
  /** Batches that have not been written yet. A batch never changes, so that the store can recognise a repeated one. */
  readonly #batches: { increments: Increment[]; number: number }[] = [];
  #lastBatchNumber = 0;
  #runningFlush: Promise<unknown> = Promise.resolve();
  #nextFlush?: Promise<void>;

  constructor(
    private readonly store: Pick<UsageStore, 'add'>,
    private readonly clock: Clock,
  ) {
    // A failed write is retried without logging, because the Redis connection has already logged the error.
    this.#writes = new Repeater(
      () => this.flush().then(() => WRITE_EVERY_MS),
      () => WRITE_EVERY_MS,
    );
    this.#writes.nudge();
  }

  /** Counts a call that has passed the request limits. */
  countCall(counted: Counted, units: number): void {
    this.#count(counted, 1, units, 0);
  }

  /** Counts more units for a call that turned out to be expensive. */
  countUnits(counted: Counted, units: number): void {
    this.#count(counted, 0, units, 0);
  }

  countRefusal(counted: Counted): void {
    this.#count(counted, 0, 0, 1);
  }

  /** Writes everything that has been counted so far. Callers that arrive during a write share the next write. */
  flush(): Promise<void> {
    if (this.#nextFlush) return this.#nextFlush;
    const flush = this.#runningFlush.then(async () => {
      this.#nextFlush = undefined;
      // Retry failed batches before making new ones. Otherwise the batches would pile up during an outage.
      await this.#writeBatches();
      this.#makeBatches();
      await this.#writeBatches();
    });
    this.#runningFlush = flush.catch(() => undefined);
    return (this.#nextFlush = flush);
  }

  async close(): Promise<void> {
    this.#writes.stop();
    await this.flush();
  }

  #count({ keyId, spendingPlanId }: Counted, calls: number, units: number, refusals: number): void {
    const rows = this.#rowsOfToday();
    for (const totals of [rowIn(rows.key, keyId ?? GENERAL), rowIn(rows.plan, spendingPlanId ?? GENERAL)]) {
      totals.calls += calls;
      totals.units += units;
      totals.refusals += refusals;
    }
  }

  #rowsOfToday(): Rows {
    const dayNumber = Math.floor(this.clock.now() / DAY_MS);
    if (this.#today?.dayNumber === dayNumber) return this.#today.rows;
    const day = dayOf(dayNumber * DAY_MS);
    const rows = this.#days.get(day) ?? { key: new Map(), plan: new Map() };
    this.#days.set(day, rows);
    this.#today = { dayNumber, rows };
    return rows;
  }

  #makeBatches(): void {
    const increments = [...this.#days].flatMap(([day, rows]) =>
      GROUPINGS.flatMap((by) => [...rows[by]].map(([id, totals]) => ({ day, by, id, totals }))),
    );
    this.#days = new Map();
    this.#today = undefined;
    for (let at = 0; at < increments.length; at += BATCH_ROWS)
      this.#batches.push({ increments: increments.slice(at, at + BATCH_ROWS), number: ++this.#lastBatchNumber });
  }

  async #writeBatches(): Promise<void> {
    for (let batch = this.#batches[0]; batch; batch = this.#batches[0]) {
      await this.store.add(batch.increments, batch.number);
      this.#batches.shift();
    }
  }
}
