import { formatTimestamp } from '../ledger/encoding.js';
import { countUpTo } from '../ledger/history.js';
import type { Order, Query, Range } from './query.js';

interface Listing<T> {
  /** Sorted by key. */
  items: readonly T[];
  keyOf: (item: T) => bigint;
  /** Default: every item. */
  range?: Range;
  keep?: (item: T) => boolean;
  /** The route's default. */
  order: Order;
  cursor: (last: T) => Parameters<Query['link']>[1];
}

export interface Page<T> {
  rows: T[];
  links: { next: string | null };
}

/** A full page gets a link even when nothing follows it. */
export function page<T>(query: Query, { items, keyOf, range, keep, cursor, ...defaults }: Listing<T>): Page<T> {
  const [order, limit] = [query.order(defaults.order), query.limit()];
  const start = range ? countUpTo(items, keyOf, range.low - 1n) : 0;
  const end = range ? countUpTo(items, keyOf, range.high) : items.length;
  const rows: T[] = [];
  for (let step = 0; step < end - start && rows.length < limit; step++) {
    const item = items[order === 'asc' ? start + step : end - 1 - step] as T;
    if (!keep || keep(item)) rows.push(item);
  }
  const last = rows[limit - 1];
  return { rows, links: { next: last === undefined ? null : query.link(order, cursor(last)) } };
}

/** A page by consensus time, newest first by default. */
export function pageByTime<T>(query: Query, listing: Omit<Listing<T>, 'order' | 'cursor'>): Page<T> {
  const cursor = (last: T): ReturnType<Listing<T>['cursor']> => [
    { name: 'timestamp', value: formatTimestamp(listing.keyOf(last)) },
  ];
  return page(query, { ...listing, order: 'desc', cursor });
}
