/** Usage is recorded twice: once by API key, and once by spending plan. Both groupings have the same sum. */
export const GROUPINGS = ['key', 'plan'] as const;
export type Grouping = (typeof GROUPINGS)[number];

// The ids of the two rows that are neither a key nor a plan. Real ids cannot contain parentheses.
/** The row of all callers without an API key, or of all users without a configured plan. */
export const GENERAL = '(general)';
/** The row of fees that the operator paid, but for which the relay does not know the key or the plan. */
export const UNATTRIBUTED = '(unattributed)';

/** The ids of the two rows that a call or a fee is added to. */
export type RowIds = Record<Grouping, string>;

/** The usage of one API key or plan. docs/usage.md defines each figure. */
export interface Totals {
  calls: number;
  units: number;
  refusals: number;
  transactions: number;
  spentTinybars: bigint;
}

export const noTotals = (): Totals => ({ calls: 0, units: 0, refusals: 0, transactions: 0, spentTinybars: 0n });

/** Adds `more` to `sum`, in place. */
export function addTotals(sum: Totals, more: Totals): void {
  sum.calls += more.calls;
  sum.units += more.units;
  sum.refusals += more.refusals;
  sum.transactions += more.transactions;
  sum.spentTinybars += more.spentTinybars;
}

/** Returns the totals of the row `id`, and creates the row if it is missing. */
export function rowIn(rows: Map<string, Totals>, id: string): Totals {
  let totals = rows.get(id);
  if (!totals) rows.set(id, (totals = noTotals()));
  return totals;
}

/** Writes totals in their stored form, which is five numbers separated by spaces. */
export const encodeTotals = ({ calls, units, refusals, transactions, spentTinybars }: Totals): string =>
  `${calls} ${units} ${refusals} ${transactions} ${spentTinybars}`;

export function decodeTotals(text: string): Totals {
  const [calls, units, refusals, transactions, spentTinybars = '0'] = text.split(' ');
  return {
    calls: Number(calls),
    units: Number(units),
    refusals: Number(refusals),
    transactions: Number(transactions),
    spentTinybars: BigInt(spentTinybars),
  };
}
