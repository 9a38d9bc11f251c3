import { ALL_SCHEDULES, awaitsExpiry, type Schedule } from '../../../engine/state/schedule.js';
import { END_OF_TIME } from '../../../engine/state/history.js';
import type { State, Write } from '../../../engine/state/state.js';

/**
 * An index of the schedules that wait for their expiry time. It updates itself from the state's log of writes, so
 * nothing has to tell it when a snapshot is restored or a saved chain is loaded.
 */
export class ExpiryQueue {
  readonly #waiting = new Map<number, Schedule>();
  #first?: Schedule;
  /** How many of the state's writes the index reflects, and the last of those writes. */
  #seen: { count: number; last?: Write } = { count: 0 };

  constructor(private readonly state: State) {}

  /** The schedule that runs next: the one with the earliest expiry time, and among those the oldest. */
  get first(): Schedule | undefined {
    const { writes, tables } = this.state;
    const { count, last } = this.#seen;
    // If the last write that was seen is gone, the state has been rewound, so build the index again.
    const wasRewound = writes[count - 1] !== last;
    const changed = wasRewound
      ? tables.rows({ table: ALL_SCHEDULES.table }, END_OF_TIME)
      : writes.slice(count).flatMap(scheduleIn);
    this.#seen = { count: writes.length, last: writes.at(-1) };
    if (!wasRewound && changed.length === 0) return this.#first;

    if (wasRewound) this.#waiting.clear();
    for (const schedule of changed) {
      if (awaitsExpiry(schedule)) this.#waiting.set(schedule.num, schedule);
      else this.#waiting.delete(schedule.num);
    }
    this.#first = [...this.#waiting.values()].reduce<Schedule | undefined>(earlier, undefined);
    return this.#first;
  }
}

function scheduleIn(write: Write): Schedule[] {
  return 'table' in write && write.table === ALL_SCHEDULES.table && write.row ? [write.row as Schedule] : [];
}

function earlier(a: Schedule | undefined, b: Schedule): Schedule {
  if (!a) return b;
  if (a.expirySeconds === b.expirySeconds) return a.num < b.num ? a : b;
  return a.expirySeconds < b.expirySeconds ? a : b;
}
