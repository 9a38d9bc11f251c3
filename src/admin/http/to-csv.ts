import { stringify } from 'csv-stringify/sync';
import { toJson } from './reply.js';

/** A spreadsheet keeps 15 digits of a number. */
const FIRST_ROUNDED = 10n ** 15n;

const FORMULA = /^\s*[=+\-@＝＋－＠]|^[\t\r\n]/;
const NUMBER = /^\s*(?=[.,]?\d)\d*(?:[.,]\d{3})*(?:[.,]\d*)?(?:e[+-]?\d+)?%?\s*$/i;
const DATE = /^\s*\d{1,4}(?:[-/:]\d{1,4}){1,2}\s*$/;

/** The leading apostrophe is what makes a spreadsheet take a cell as text. Quotes do not. */
function cell(value: unknown): string | number | bigint | null {
  if (value === null || value === undefined) return null;
  if (typeof value === 'number') return value;
  if (typeof value === 'bigint') return value < FIRST_ROUNDED ? value : `'${value}`;
  if (typeof value === 'string') return [FORMULA, NUMBER, DATE].some((form) => form.test(value)) ? `'${value}` : value;
  if (Array.isArray(value) && value.every((item) => typeof item === 'string')) return cell(value.join(' '));
  return toJson(value);
}

export function toCsv<Row>(columns: readonly (keyof Row)[], rows: readonly Row[]): string {
  const text = stringify([[...columns], ...rows.map((row) => columns.map((column) => cell(row[column])))], {
    record_delimiter: 'windows',
    // Spreadsheets also split at semicolons and tabs, which could start a cell with a formula.
    quoted_match: /[;\s]/,
  });
  // Excel needs the mark to read UTF-8. Scripts trip over it, so it is there only when it matters.
  return /\P{ASCII}/u.test(text) ? `\uFEFF${text}` : text;
}
