import { formatHbar } from '../../hedera/units.js';
import { columns } from '../print.js';
import { harmless } from './harmless.js';

/** Exact. A missing limit is none. */
export const hbar = (tinybars: string | null): string => (tinybars === null ? 'none' : formatHbar(BigInt(tinybars)));

export const utc = (time: string): string => `${time.slice(0, 19)}Z`;

/** Cells are made harmless first, since that changes their widths. Rows without a value are left out. */
export const facts = (rows: [name: string, value: string | null][]): string[] =>
  columns(rows.flatMap(([name, value]) => (value ? [[name, harmless(value)]] : [])));

/** A page of a list, with a word on how to get the next. */
export function table(
  headings: string[],
  rows: string[][],
  page: { total: number; offset: number; whenEmpty: string },
): string[] {
  const { total, offset, whenEmpty } = page;
  if (rows.length === 0) return [total === 0 ? whenEmpty : `There are only ${total}.`];
  const end = offset + rows.length;
  const more = end < total ? ['', `${offset + 1} to ${end} of ${total}. --offset ${end} shows the next.`] : [];
  return [...columns([headings, ...rows.map((row) => row.map(harmless))]), ...more];
}
