import type { Context } from 'koa';
import type { Latest } from '../../transactions/history/latest.js';
import type { Timed } from '../report-shapes.js';
import { rangeTest } from './list-query.js';
import { pageOf } from './page-of.js';
import { report } from './report.js';

interface LatestReport<Item> {
  /** The member of the response that holds the list. */
  name: string;
  columns: readonly (keyof Timed<Item>)[];
  latest: Latest<Item>;
  range: { from?: number; to?: number };
}

/** Replaces a history entry's `timeMs` with `time`, an ISO 8601 string. */
export const withIsoTime = <Item extends { timeMs: number }>({ timeMs, ...item }: Item): Timed<Item> => ({
  time: new Date(timeMs).toISOString(),
  ...item,
});

/**
 * Sends one page of the items that lie in a range of time. `truncated` tells the client that the range reaches back to
 * where items may have been discarded. CSV has no place for that member, so a header repeats it.
 */
export function reportLatest<Item extends { timeMs: number }>(
  ctx: Context,
  { name, columns, latest, range }: LatestReport<Item>,
): Promise<void> {
  const isInRange = rangeTest(range);
  const all = latest.items.filter(({ timeMs }) => isInRange(timeMs));
  const rows = pageOf(ctx, all).map(withIsoTime);
  const truncated = (range.from ?? 0) <= latest.completeAfterMs;
  ctx.set('X-Truncated', String(truncated));
  return report(ctx, { total: all.length, truncated, [name]: rows }, { columns, rows });
}
