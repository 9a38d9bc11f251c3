import { entityId, formatTimestamp } from '../../../engine/formats/encoding.js';
import { countUpTo } from '../../../engine/state/history.js';
import { parseEntityNum } from '../entities.js';
import { type Order, parseInteger, type Query, type Range, within } from './query.js';

interface Listing<T> {
  /** The items to paginate, sorted by key in ascending order. */
  items: readonly T[];
  keyOf: (item: T) => bigint;
  /** The range of keys to include. By default, all items are included. */
  range?: Range;
  keep?: (item: T) => boolean;
  /** The order to use if the request does not specify one. */
  order: Order;
  cursor: (last: T) => Parameters<Query['link']>[1];
}

export interface Page<T> {
  rows: T[];
  links: { next: string | null };
}

/** Returns one page of a list. A full page always has a `next` link, even if no items follow it. */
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

/** Returns one page of a list that is sorted by consensus time. The default order is newest first. */
export function pageByTime<T>(query: Query, listing: Omit<Listing<T>, 'order' | 'cursor'>): Page<T> {
  const cursor = (last: T): ReturnType<Listing<T>['cursor']> => [
    { name: 'timestamp', value: formatTimestamp(listing.keyOf(last)) },
  ];
  return page(query, { ...listing, order: 'desc', cursor });
}

/** A query parameter that sorts and filters a list, such as an entity id or a serial number. */
interface Column<T> {
  name: string;
  of: (item: T) => number | bigint;
  parse?: (text: string) => bigint | undefined;
}

/**
 * Returns one page of a list that is sorted by one or two columns. Bounds on two columns are compared as a pair:
 * `token.id=gte:5&serialnumber=gt:2` selects token 5's serials above 2, and every serial of later tokens.
 */
export function pageBy<T>(
  query: Query,
  items: T[],
  order: Order,
  first: Column<NoInfer<T>>,
  second?: Column<NoInfer<T>>,
): Page<T> {
  const parserOf = ({ name, parse }: Column<T>): NonNullable<typeof parse> =>
    parse ?? (name.endsWith('.id') ? parseEntityNum : parseInteger);
  const outer = query.range(first.name, parserOf(first));
  const inner = second ? query.range(second.name, parserOf(second)) : undefined;
  const matchesFirst = query.matcher(first.name, parserOf(first));
  const keyOf = (item: T): bigint => (BigInt(first.of(item)) << 64n) + BigInt(second?.of(item) ?? 0);
  const keep = (item: T): boolean => {
    if (!matchesFirst(first.of(item))) return false;
    if (!second || !inner) return true;
    const [major, minor] = [BigInt(first.of(item)), BigInt(second.of(item))];
    if (query.uses(second.name, 'eq')) return within(minor, inner);
    return (major !== outer.low || minor >= inner.low) && (major !== outer.high || minor <= inner.high);
  };
  const cursorOf = ({ name, of }: Column<T>, item: T): { name: string; value: string } => ({
    name,
    value: name.endsWith('.id') ? entityId(Number(of(item))) : String(of(item)),
  });
  return page(query, {
    items: items.toSorted((a, b) => Number(keyOf(a) - keyOf(b))),
    keyOf,
    keep,
    order,
    cursor: (last) =>
      second ? [{ ...cursorOf(first, last), inclusive: true }, cursorOf(second, last)] : [cursorOf(first, last)],
  });
}
