import { max, min, NANOS_PER_SECOND } from '../../../engine/formats/encoding.js';
import { END_OF_TIME } from '../../../engine/state/history.js';
import { invalid, MirrorError } from './mirror-error.js';

const DEFAULT_LIMIT = 25;
const MAX_LIMIT = 100;
const MAX_REPEATS = 100;

export type Order = 'asc' | 'desc';
type Operator = 'eq' | 'gt' | 'gte' | 'lt' | 'lte';

/** A range that includes both of its ends. */
export interface Range {
  low: bigint;
  high: bigint;
}

interface Filter {
  operator: Operator;
  value: string;
}

export function parseInteger(text: string): bigint | undefined {
  return /^\d{1,19}$/.test(text) ? BigInt(text) : undefined;
}

export function parseTimestamp(text: string): bigint | undefined {
  const [, seconds, nanos = ''] = /^(\d{1,10})(?:\.(\d{1,9}))?$/.exec(text) ?? [];
  return seconds === undefined ? undefined : BigInt(seconds) * NANOS_PER_SECOND + BigInt(nanos.padEnd(9, '0'));
}

/** Parses a log topic or a storage slot in hex. Leading zeros are optional. */
export function parseWord(text: string): bigint | undefined {
  return /^(0x)?[\da-f]{1,64}$/i.test(text) ? BigInt(`0x${text.replace(/^0x/i, '')}`) : undefined;
}

/**
 * Parses a hash of 32 or 48 bytes, and returns it in lower case with a `0x` prefix. Returns `undefined` for anything
 * else.
 */
export function parseHash(text: string): string | undefined {
  const digits = /^(?:0x)?([\da-f]{64}|[\da-f]{96})$/i.exec(text)?.[1];
  return digits && `0x${digits.toLowerCase()}`;
}

/** Parses a public key in hex, which may be DER-encoded. Returns the bare key in lower case, without a `0x` prefix. */
export function parsePublicKey(text: string): string | undefined {
  const derPrefix = /^(302a300506032b6570032100|302d300706052b8104000a032200)(?=.{64,66}$)/;
  return /^(?:0x)?([\da-f]+)$/i.exec(text)?.[1]?.toLowerCase().replace(derPrefix, '');
}

export function within(value: bigint, { low, high }: Range): boolean {
  return low <= value && value <= high;
}

function rangeOf(name: string, filters: Filter[], parse: (text: string) => bigint | undefined, high: bigint): Range {
  const range = { low: 0n, high };
  for (const { operator, value } of filters) {
    const bound = parse(value);
    if (bound === undefined) throw invalid(name);
    if (!operator.startsWith('lt')) range.low = max(range.low, operator === 'gt' ? bound + 1n : bound);
    if (!operator.startsWith('gt')) range.high = min(range.high, operator === 'lt' ? bound - 1n : bound);
  }
  return range;
}

/** Parses and validates a request's query parameters by the same rules as the real mirror. */
export class Query {
  readonly #values = new Map<string, string[]>();

  constructor(
    private readonly url: URL,
    allowed: readonly string[],
  ) {
    for (const [key, value] of url.searchParams) {
      const name = key.toLowerCase();
      if (!allowed.includes(name)) throw new MirrorError(400, `Unknown query parameter: ${key}`);
      const values = [...this.all(name), value];
      if (values.length > MAX_REPEATS) {
        throw new MirrorError(
          400,
          `Parameter values count for ${name} exceeds maximum number of ${MAX_REPEATS} allowed`,
        );
      }
      this.#values.set(name, values);
    }
  }

  all(name: string): string[] {
    return this.#values.get(name) ?? [];
  }

  has(name: string): boolean {
    return this.#values.has(name);
  }

  /** Returns all values of a parameter that supports only the `eq` operator. */
  values<T>(name: string, parse: (text: string) => T | undefined): T[] {
    return this.filters(name).map(({ operator, value }) => {
      const parsed = operator === 'eq' ? parse(value) : undefined;
      if (parsed === undefined) throw invalid(name);
      return parsed;
    });
  }

  /** Returns a parameter's value. If the parameter is repeated, the last value is used. */
  value<T>(name: string, parse: (text: string) => T | undefined): T | undefined {
    return this.values(name, parse).at(-1);
  }

  choice<T extends string>(name: string, choices: readonly T[]): T | undefined {
    return this.value(name, (text) => choices.find((choice) => choice === text.toLowerCase()));
  }

  flag(name: string, otherwise: boolean): boolean {
    return (this.choice(name, ['true', 'false']) ?? String(otherwise)) === 'true';
  }

  order(otherwise: Order): Order {
    return this.choice('order', ['asc', 'desc']) ?? otherwise;
  }

  limit(): number {
    const limit = this.value('limit', parseInteger);
    if (limit === 0n) throw invalid('limit');
    return Math.min(Number(limit ?? DEFAULT_LIMIT), MAX_LIMIT);
  }

  filters(name: string): Filter[] {
    return this.all(name).map((text) => {
      const [, operator = 'eq', value = ''] = /^(?:(eq|gte?|lte?):)?(.*)$/is.exec(text) ?? [];
      return { operator: operator.toLowerCase() as Operator, value };
    });
  }

  uses(name: string, ...operators: Operator[]): boolean {
    return this.filters(name).some(({ operator }) => operators.includes(operator));
  }

  /** Returns the range of values that satisfy all of the parameter's filters. */
  range(name: string, parse: (text: string) => bigint | undefined, high = END_OF_TIME): Range {
    return rangeOf(name, this.filters(name), parse, high);
  }

  /**
   * Returns a predicate that tests a value against the parameter's filters. A value must be within all bounds, and must
   * equal one of the `eq` filters if there are any. `undefined` passes only if the parameter has no filters.
   */
  matcher(name: string, parse: (text: string) => bigint | undefined): (value: number | bigint | undefined) => boolean {
    const filters = this.filters(name);
    const choices = filters.filter(({ operator }) => operator === 'eq').map(({ value }) => parse(value));
    if (choices.includes(undefined)) throw invalid(name);
    const range = rangeOf(
      name,
      filters.filter(({ operator }) => operator !== 'eq'),
      parse,
      END_OF_TIME,
    );
    return (value) => {
      if (value === undefined) return filters.length === 0;
      return within(BigInt(value), range) && (choices.length === 0 || choices.includes(BigInt(value)));
    };
  }

  /**
   * Builds the link to the next page, which repeats this request from a new position. In ascending order, each of the
   * `cursors` replaces the lower bound of its parameter. In descending order, it replaces the upper bound.
   */
  link(order: Order, cursors: { name: string; value: string | number; inclusive?: boolean }[]): string {
    const operator = order === 'asc' ? 'gt' : 'lt';
    const kept = [...this.#values].flatMap(([name, values]) => {
      const moved = cursors.some((cursor) => cursor.name === name);
      return values
        .filter((value) => !moved || !value.toLowerCase().startsWith(operator))
        .map((value) => `${name}=${value}`);
    });
    const added = cursors.map(({ name, value, inclusive }) => `${name}=${operator}${inclusive ? 'e' : ''}:${value}`);
    return `${this.url.pathname}?${[...kept, ...added].join('&')}`;
  }
}
