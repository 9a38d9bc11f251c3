import { setImmediate } from 'node:timers/promises';
import { UnavailableError } from '../rpc/errors.js';
import type { Runtime } from '../telemetry/runtime.js';
import { DayUsage, feesLine } from './day-usage.js';
import { dayOf, oldestKeptDay, type Day } from './days.js';
import { addTotals, rowIn, type Grouping, type Totals } from './totals.js';
import type { UsageFiles } from './usage-files.js';
import { dayOfFee, type Fee, type Increment, type UsageStore } from './usage-store.js';

const WARN_EVERY_MS = 600_000;

function groupByDay<Item>(items: Item[], dayOfItem: (item: Item) => Day): Map<Day, Item[]> {
  const groups = new Map<Day, Item[]>();
  for (const item of items) {
    const day = dayOfItem(item);
    if (!groups.get(day)?.push(item)) groups.set(day, [item]);
  }
  return groups;
}

/**
 * Keeps the usage of a relay without Redis. Writes are synchronous and never fail: what cannot be written to a file
 * stays in memory, and is written together with the next change. Without `files`, all usage stays in memory.
 */
export class LocalUsageStore implements UsageStore {
  readonly #unsaved = new Map<Day, DayUsage>();
  #prunedOn?: Day;
  #warnedAtMs = -Infinity;

  constructor(
    private readonly files: UsageFiles | undefined,
    private readonly retentionDays: number,
    private readonly runtime: Pick<Runtime, 'clock' | 'logger'>,
  ) {}

  add(increments: Increment[]): Promise<void> {
    for (const [day, ofDay] of groupByDay(increments, ({ day }) => day))
      this.#write(day, new DayUsage().add(ofDay).toLine());
    return Promise.resolve();
  }

  /** Adds a payer's fees, which must be in the order of time. A fee that has been added before is ignored. */
  addFees(payer: string, fees: Fee[]): void {
    for (const [day, ofDay] of groupByDay(fees, dayOfFee)) this.#write(day, feesLine(payer, ofDay));
  }

  /** Forces all usage to the disk, so that it survives a power failure. */
  sync(): void {
    this.#tryFiles((files) => {
      this.#saveUnsaved(files);
      files.sync();
    });
  }

  async readDay(by: Grouping, day: Day): Promise<ReadonlyMap<string, Totals>> {
    // Let other requests run between the days of a long report, even if no file has to be read.
    await setImmediate();
    const saved = await this.files?.read(day).catch((error: unknown) => {
      throw new UnavailableError('relay', `the usage of ${day} cannot be read from HBAR_LEDGER_DIR`, error);
    });
    const unsaved = this.#unsaved.get(day);
    if (!saved || !unsaved) return (saved ?? unsaved)?.rows[by] ?? new Map();
    const rows = new Map<string, Totals>();
    for (const [id, totals] of [...saved.rows[by], ...unsaved.rows[by]]) addTotals(rowIn(rows, id), totals);
    return rows;
  }

  async readRow(by: Grouping, id: string, days: Day[]): Promise<(Totals | undefined)[]> {
    const totals: (Totals | undefined)[] = [];
    for (const day of days) totals.push((await this.readDay(by, day)).get(id));
    return totals;
  }

  #write(day: Day, line: string): void {
    this.#pruneOnceADay();
    const isSaved = this.#tryFiles((files) => {
      this.#saveUnsaved(files);
      files.append(day, line);
    });
    if (isSaved) this.#tryFiles((files) => files.compactIfGrown(day));
    else this.#unsaved.set(day, (this.#unsaved.get(day) ?? this.#continuationOf(day)).addLines(line));
  }

  #saveUnsaved(files: UsageFiles): void {
    for (const [day, usage] of this.#unsaved) {
      files.append(day, usage.toLine());
      this.#unsaved.delete(day);
    }
  }

  /** Returns empty usage that ignores the fees which the day's file already has. */
  #continuationOf(day: Day): DayUsage {
    try {
      return new DayUsage(this.files?.readSync(day).cursors);
    } catch {
      return new DayUsage();
    }
  }

  #pruneOnceADay(): void {
    const nowMs = this.runtime.clock.now();
    if (this.#prunedOn === dayOf(nowMs)) return;
    this.#prunedOn = dayOf(nowMs);
    const oldestDay = oldestKeptDay(nowMs, this.retentionDays);
    for (const day of this.#unsaved.keys()) if (day < oldestDay) this.#unsaved.delete(day);
    this.#tryFiles((files) => files.deleteBefore(oldestDay));
  }

  /** Runs a file operation, and returns whether it succeeded. */
  #tryFiles(operation: (files: UsageFiles) => void): boolean {
    const { files, runtime } = this;
    if (!files) return false;
    try {
      operation(files);
      return true;
    } catch (err) {
      if (runtime.clock.now() < this.#warnedAtMs + WARN_EVERY_MS) return false;
      this.#warnedAtMs = runtime.clock.now();
      runtime.logger.warn(
        { err, folder: files.folder },
        'Usage cannot be saved in HBAR_LEDGER_DIR, so it is kept in memory, and a restart would lose it',
      );
      return false;
    }
  }
}
