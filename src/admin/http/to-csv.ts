import { stringify } from 'csv-stringify/sync';
import { toJson } from './reply.js';

/**
 * The smallest 16-digit number. Spreadsheets keep only 15 significant digits, so amounts from here up are written as
 * text.
 */
const MIN_ROUNDED_AMOUNT = 10n ** 15n;

// Strings that a spreadsheet would interpret as a formula, a number or a date instead of showing them unchanged.
const FORMULA = /^\s*[=+\-@＝＋－＠]|^[\t\r\n]/;
const NUMBER = /^\s*(?=[.,]?\d)\d*(?:[.,]\d{3})*(?:[.,]\d*)?(?:e[+-]?\d+)?%?\s*$/i;
const DATE = /^\s*\d{1,4}(?:[-/:]\d{1,4}){1,2}\s*$/;

/**
 * Converts a value to a CSV cell. A value that a spreadsheet would evaluate, reformat or round gets a leading
 * apostrophe, which marks the cell as text. CSV quoting alone does not have that effect.
 */
function cell(value: unknown): string | number | bigint | null {
  if (value === null || value === undefined) return null;
  if (typeof value === 'number') return value;
  if (typeof value === 'bigint') return value < MIN_ROUNDED_AMOUNT ? value : `'${value}`;
  if (typeof value === 'string') return [FORMULA, NUMBER, DATE].some((form) => form.test(value)) ? `'${value}` : value;
  if (Array.isArray(value) && value.every((item) => typeof item === 'string')) return cell(value.join(' '));
  return toJson(value);
}

function csvLines(lines: unknown[][]): string {
  return stringify(lines, {
    record_delimiter: 'windows',
    // Also quote cells that contain semicolons or whitespace. Spreadsheets may split unquoted text at semicolons and
    // tabs, and the text after the split could then be run as a formula.
    quoted_match: /[;\s]/,
  });
}

export const csvHeader = (columns: readonly PropertyKey[]): string => csvLines([[...columns]]);

/** Formats rows without a header. Values in `dateColumns` are not marked as text, so spreadsheets read them as dates. */
export function csvRows<Row>(
  columns: readonly (keyof Row)[],
  rows: readonly Row[],
  dateColumns: readonly (keyof Row)[] = [],
): string {
  const cellOf = (row: Row, column: keyof Row): unknown =>
    dateColumns.includes(column) ? row[column] : cell(row[column]);
  return csvLines(rows.map((row) => columns.map((column) => cellOf(row, column))));
}

/**
 * Excel needs a byte order mark to read a file as UTF-8, but the mark breaks many scripts. So add it only to a file that
 * has non-ASCII characters.
 */
export const BYTE_ORDER_MARK = '\uFEFF';

export function toCsv<Row>(columns: readonly (keyof Row)[], rows: readonly Row[]): string {
  const text = csvHeader(columns) + csvRows(columns, rows);
  return /\P{ASCII}/u.test(text) ? BYTE_ORDER_MARK + text : text;
}
