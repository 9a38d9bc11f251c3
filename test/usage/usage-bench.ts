import { noTotals } from '../../src/usage/totals.js';

export const totals = (figures) => ({ ...noTotals(), ...figures });

/** The sum of the HBAR in the rows of a usage report. */
export const spentIn = (rows) => rows.reduce((sum, { spentTinybars }) => sum + BigInt(spentTinybars), 0n);

/** One figure of each row of a usage report, by the row's id. */
export const byId = (rows, figure) => Object.fromEntries(rows.map((row) => [row.id, row[figure]]));

/** A range that includes every day, so that a test also passes across midnight. */
export const ALWAYS = 'from=2000-01-01&to=2999-12-31';
