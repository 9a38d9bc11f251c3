import type { Mark } from '../devnet/editing/mark.js';
import type { Block } from '../devnet/ledger/records.js';
import type { State, Write } from '../engine/state/state.js';
import { msOf } from '../hedera/timestamp.js';

/** Returns the number of the account, token or other entity that a write stores, or undefined for any other write. */
function entityOf(write: Write): number | undefined {
  if ('account' in write) return write.account.num;
  // Entities other than accounts are stored as rows in group 0 of their table, with their number as the row's id.
  return 'table' in write && write.group === 0 ? Number(write.id) : undefined;
}

/** Returns the number that the next new entity would have been given at a past time. */
function nextNumAt({ writes, nextNum }: State, time: bigint): number {
  // Hedera numbers its entities consecutively, so count down over those that were first stored after that time.
  const createdSince = new Set(writes.filter(({ at }) => at > time).map(entityOf));
  for (const write of writes) if (write.at <= time) createdSince.delete(entityOf(write));
  while (createdSince.has(nextNum - 1)) nextNum--;
  return nextNum;
}

/** Returns the snapshot that would have been taken at the end of a past block, with the clock at that block's time. */
export function markAtEndOf({ to: time }: Block, state: State): Mark {
  return { time, nextNum: nextNumAt(state, time), clock: { ms: msOf(time), paused: false } };
}
