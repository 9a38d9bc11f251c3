import { msOf } from '../hedera/timestamp.js';
import { dayOf, type Day } from './days.js';
import { GROUPINGS, noTotals, type Grouping, type RowIds, type Totals } from './totals.js';

/** An amount to add to one row of one day. */
export interface Increment {
  day: Day;
  by: Grouping;
  id: string;
  totals: Totals;
}

/** The fee that the operator or a paymaster paid for one entry in the mirror node's list of transactions. */
export interface Fee {
  /** The entry's consensus time. No two entries have the same time, so it also identifies the fee. */
  atNanos: bigint;
  amountTinybars: bigint;
  /** 1 for an Ethereum transaction. 0 for other entries, such as the steps of a file upload. */
  transactions: number;
  rows: RowIds;
}

export const dayOfFee = ({ atNanos }: Fee): Day => dayOf(msOf(atNanos));

/** Returns what a fee adds to the row of its key, and to the row of its plan. */
export function incrementsOf(fee: Fee): Increment[] {
  const totals = { ...noTotals(), transactions: fee.transactions, spentTinybars: fee.amountTinybars };
  return GROUPINGS.map((by) => ({ day: dayOfFee(fee), by, id: fee.rows[by], totals }));
}

/**
 * Stores the daily totals of each key and plan. Fees are not added through this interface. The budget's ledger adds
 * them itself, in the step in which it books them.
 */
export interface UsageStore {
  /**
   * Adds a batch of counts. The caller numbers its batches in ascending order, and repeats a batch whose write failed.
   * A batch that was written after all is not added a second time.
   */
  add(increments: Increment[], batchNumber: number): Promise<void>;
  /** Returns all rows of one day, by id. The caller must not change the result. */
  readDay(by: Grouping, day: Day): Promise<ReadonlyMap<string, Totals>>;
  /** Returns one row's totals for each of `days`, or undefined for a day on which the row has none. */
  readRow(by: Grouping, id: string, days: Day[]): Promise<(Totals | undefined)[]>;
}
