import { UnavailableError } from '../../rpc/errors.js';
import { formatTimestamp } from '../timestamp.js';
import { timestamp as timestampField } from './fields.js';

/** Query string parameters. An array value repeats the parameter once for each item. */
export type Query = Record<string, string | number | bigint | boolean | readonly string[] | undefined>;

/**
 * An item's sort key in a mirror node list. Contract results and transactions are sorted by timestamp, logs by
 * timestamp and index, and a transaction's call frames by index.
 */
export interface Position {
  timestamp?: bigint;
  index?: number;
}

const timeOf = (bound?: string): bigint | undefined => timestampField.safeParse(bound?.split(':')[1]).data;

/**
 * Paginates through a mirror node list. Each page's query is built from the last item received, not from the `next`
 * link, so a wrong link can neither repeat nor skip an item.
 */
export class PageCursor<Item> {
  readonly #operator: 'gt' | 'lt';
  #last?: Position;
  #moved = false;

  constructor(
    public query: Query,
    private readonly positionOf: (item: Item) => Position,
  ) {
    this.#operator = query.order === 'asc' ? 'gt' : 'lt';
  }

  /** Returns the items of a page that come after all the items of earlier pages, and moves the cursor past them. */
  take(page: Item[]): Item[] {
    const before = this.#last;
    const items = before ? page.filter((item) => this.#isAfter(this.positionOf(item), before)) : page;
    for (const position of items.map(this.positionOf)) {
      if (!this.#last || this.#isAfter(position, this.#last)) this.#last = position;
    }
    this.#moved = items.length > 0;
    return items;
  }

  /** Updates `query` to fetch the next page. Returns false if there cannot be another page. */
  advance(link: string): boolean {
    if (!this.#moved || !this.#last) {
      this.#skipEmptyPage(link);
      return true;
    }
    const { timestamp, index } = this.#last;
    const afterIndex = index === undefined ? undefined : `${this.#operator}:${index}`;
    if (timestamp === undefined || this.#bounds.some((bound) => !/^[gl]t/.test(bound))) {
      this.query = { ...this.query, index: afterIndex };
      return afterIndex !== undefined;
    }
    this.#startAt(`${this.#operator}${afterIndex ? 'e' : ''}:${formatTimestamp(timestamp)}`, afterIndex);
    return true;
  }

  /**
   * Advances past a page with no new items. Some mirror nodes scan only a limited number of days per page, and then
   * only the `next` link says where the scan stopped. Throws if the link makes no progress.
   */
  #skipEmptyPage(link: string): void {
    const isStart = (bound: string): boolean => bound.startsWith(this.#operator);
    const bound = new URLSearchParams(link.split('?')[1]).getAll('timestamp').find(isStart);
    const [next, current] = [timeOf(bound), timeOf(this.#bounds.find(isStart))];
    const makesProgress =
      next !== undefined && (current === undefined || this.#isAfter({ timestamp: next }, { timestamp: current }));
    if (bound === undefined || !makesProgress)
      throw new UnavailableError('mirror node', 'the pages of a list do not lead on');
    this.#startAt(bound);
  }

  #startAt(bound: string, index?: string): void {
    const ends = this.#bounds.filter((other) => !other.startsWith(this.#operator));
    this.query = { ...this.query, timestamp: [bound, ...ends], index };
  }

  get #bounds(): string[] {
    return [this.query.timestamp ?? []].flat().map(String);
  }

  #isAfter(a: Position, b: Position): boolean {
    const difference = Number((a.timestamp ?? 0n) - (b.timestamp ?? 0n)) || (a.index ?? 0) - (b.index ?? 0);
    return this.#operator === 'gt' ? difference > 0 : difference < 0;
  }
}
