import { formatHbar } from '../../hedera/units.js';
import { columns } from '../print.js';
import { escapeControlCharacters } from './escape-control-characters.js';

/** Formats tinybar as HBAR, without rounding. Null stands for a limit that is not set, and is shown as "none". */
export const hbar = (tinybars: string | null): string => (tinybars === null ? 'none' : formatHbar(BigInt(tinybars)));

export const utc = (time: string): string => `${time.slice(0, 19)}Z`;

/**
 * Formats name-value pairs as two aligned columns, omitting rows that have no value. Values are escaped before they are
 * aligned, because escaping changes their width.
 */
export const facts = (rows: [name: string, value: string | null][]): string[] =>
  columns(rows.flatMap(([name, value]) => (value ? [[name, escapeControlCharacters(value)]] : [])));

/**
 * Formats one page of a list as a table. If there are more rows, a footer gives the `--offset` of the next page. If the
 * relay says that its list is `truncated`, the last page says so too.
 */
export function table(
  headings: string[],
  rows: string[][],
  page: { total: number; offset: number; whenEmpty: string; truncated?: boolean },
): string[] {
  const { total, offset, whenEmpty, truncated } = page;
  const lastFooter = truncated ? ['', 'There may have been older ones. The relay keeps only the latest.'] : [];
  if (rows.length === 0) return [total === 0 ? whenEmpty : `There are only ${total}.`, ...lastFooter];
  const end = offset + rows.length;
  const more = end < total ? ['', `${offset + 1} to ${end} of ${total}. --offset ${end} shows the next.`] : lastFooter;
  return [...columns([headings, ...rows.map((row) => row.map(escapeControlCharacters))]), ...more];
}
