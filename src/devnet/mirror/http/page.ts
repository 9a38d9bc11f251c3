import { entityId, formatTimestamp } from '../../../engine/formats/encoding.js';
import { countUpTo } from '../../../engine/state/history.js';
import { parseEntityNum } from '../entities.js';
import { MirrorError } from './mirror-error.js';
import { type Order, parseInteger, type Query, type Range } from './query.js';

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
 * For a list that is sorted by two columns, refuses a filter on the second column unless the first column has a filter
 * that it can refine. For example, `serialnumber=gt:2` needs `token.id=5` or `token.id=gte:5`. The real mirror checks
 * this for an account's NFTs and allowances. For airdrops, it ignores such a bound instead.
 */
export function checkSecondColumn(query: Query, { first, second }: { first: string; second: string }): void {
  if (query.has(second) && !query.has(first)) {
    throw new MirrorError(400, `${second} without a ${first} parameter filter`);
  }
  if (query.uses(second, 'gt', 'gte') && !query.uses(first, 'eq', 'gte')) {
    throw new MirrorError(400, `${first} must have gte or eq operator`);
  }
  if (query.uses(second, 'lt', 'lte') && !query.uses(first, 'eq', 'lte')) {
    throw new MirrorError(400, `${first} must have lte or eq operator`);
  }
}

/**
 * Returns one page of a list that is sorted by one or more columns. Bounds on several columns are compared as a tuple:
 * `token.id=gte:5&serialnumber=gt:2` selects token 5's serials above 2, and every serial of later tokens.
 */
export function pageBy<T>(
  query: Query,
  items: T[],
  order: Order,
  first: Column<NoInfer<T>>,
  ...others: Column<NoInfer<T>>[]
): Page<T> {
  const columns = [first, ...others];
  const parserOf = ({ name, parse }: Column<T>): NonNullable<typeof parse> =>
    parse ?? (name.endsWith('.id') ? parseEntityNum : parseInteger);
  const outer = query.range(first.name, parserOf(first));
  const matchesFirst = query.matcher(first.name, parserOf(first));
  const inner = others.map((column) => {
    const exact = query.filters(column.name).find(({ operator }) => operator === 'eq');
    const parse = parserOf(column);
    return { of: column.of, range: query.range(column.name, parse), exact: exact && parse(exact.value) };
  });
  const keyOf = (item: T): bigint => columns.reduce((key, { of }) => (key << 64n) + BigInt(of(item)), 0n);
  const keep = (item: T): boolean => {
    const major = BigInt(first.of(item));
    if (!matchesFirst(major)) return false;
    // A column's lower bound applies only if all earlier columns are at their lower bounds, and likewise for the upper.
    let [atLow, atHigh] = [major === outer.low, major === outer.high];
    for (const { of, range, exact } of inner) {
      const value = BigInt(of(item));
      if (value !== (exact ?? value) || (atLow && value < range.low) || (atHigh && value > range.high)) return false;
      atLow &&= value === range.low;
      atHigh &&= value === range.high;
    }
    return true;
  };
  return page(query, {
    items: items.toSorted((a, b) => Number(keyOf(a) - keyOf(b))),
    keyOf,
    keep,
    order,
    cursor: (last) =>
      columns.map(({ name, of }, index) => ({
        name,
        value: name.endsWith('.id') ? entityId(Number(of(last))) : String(of(last)),
        inclusive: index < others.length,
      })),
  });
}
