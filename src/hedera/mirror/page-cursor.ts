import { UnavailableError } from '../../rpc/errors.js';
import { formatTimestamp } from '../timestamp.js';
import { timestamp as timestampField } from './fields.js';

/** An array repeats its parameter. */
export type Query = Record<string, string | number | bigint | boolean | readonly string[] | undefined>;

/** What a list is ordered by: results and transactions by time, logs by time and index, and actions by index. */
export interface Position {
  timestamp?: bigint;
  index?: number;
}

const timeOf = (bound?: string): bigint | undefined => timestampField.safeParse(bound?.split(':')[1]).data;

/**
 * Walks through a list. Each page begins after the last item of the one before, whatever the mirror's link says, so a
 * wrong link can neither repeat an item nor skip one.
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

  /** The items of a page that no earlier page had. */
  take(page: Item[]): Item[] {
    const before = this.#last;
    const items = before ? page.filter((item) => this.#isAfter(this.positionOf(item), before)) : page;
    for (const position of items.map(this.positionOf)) {
      if (!this.#last || this.#isAfter(position, this.#last)) this.#last = position;
    }
    this.#moved = items.length > 0;
    return items;
  }

  /** Sets `query` to that of the next page. False if there can be none. */
  advance(link: string): boolean {
    if (!this.#moved || !this.#last) {
      this.#passEmptyStretch(link);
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

  /** Some mirrors scan only so many days for each page. After an empty one, only the link tells how far they got. */
  #passEmptyStretch(link: string): void {
    const isStart = (bound: string): boolean => bound.startsWith(this.#operator);
    const bound = new URLSearchParams(link.split('?')[1]).getAll('timestamp').find(isStart);
    const [next, current] = [timeOf(bound), timeOf(this.#bounds.find(isStart))];
    const leadsOn =
      next !== undefined && (current === undefined || this.#isAfter({ timestamp: next }, { timestamp: current }));
    if (bound === undefined || !leadsOn)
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
