import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import { NANOS_PER_SECOND } from '../../hedera/timestamp.js';
import { smallest } from '../../values/bigints.js';
import { untilMsOf, type Finality } from '../finality.js';
import type { Head } from '../head.js';
import { Attempts, type AttemptParts } from '../read-ahead/attempts.js';
import type { HeadersAhead } from '../read-ahead/headers-ahead.js';
import type { Sequences } from '../read-ahead/sequences.js';

/** How far past a block to look for the end of its period. Hedera usually publishes new rates once an hour. */
const LOOK_AHEAD_NANOS = 5400n * NANOS_PER_SECOND;
/** A period that is shorter than this has too few blocks to repay the requests that find it. */
const MIN_PERIOD_NANOS = 60n * NANOS_PER_SECOND;
/** Finding a period takes about four requests, so a shorter sequence of blocks fetches each price by itself. */
const MIN_SEQUENCE = 3;
/** A period cannot extend past the newest block, so it is not worth finding within this many blocks of that block. */
const MIN_BLOCKS_BEHIND = 8n;
/** The most periods that one attempt discovers on its way back to the wanted block. */
const MAX_STEPS = 8;
const MAX_PERIODS = 256;

/** A range of consensus timestamps that includes both ends. */
interface Span {
  from: bigint;
  to: bigint;
}

/** A span that begins when Hedera published a pair of exchange rates, and in which it published no other pair. */
interface Period extends Span {
  untilMs: number;
  /** The parts of the period whose gas price is known. Absent until the prices have been fetched. */
  prices?: (Span & { tinybars: bigint })[];
}

interface Parts extends AttemptParts {
  mirror: MirrorNodeClient;
  head: Head;
  headersAhead: HeadersAhead;
  finality: Finality;
  sequences: Sequences;
}

const contains = ({ from, to }: Span, nanos: bigint): boolean => from <= nanos && nanos <= to;

/**
 * Keeps gas prices by the time in which they apply, so that a sequence of blocks needs only a few requests for prices.
 *
 * The gas price follows the HBAR/USD exchange rate. Hedera can publish rates at any time, and always publishes a pair:
 * the current rate with its expiry, and the next rate. Between two publications the rate therefore changes at most
 * once. If the price is the same at two times in such a period, it is also the same at every time between them.
 */
export class PricePeriods {
  #periods: Period[] = [];
  readonly #attempts: Attempts;

  constructor(private readonly parts: Parts) {
    this.#attempts = new Attempts(parts);
  }

  /** Returns the gas price at the start of the block in tinybars, or undefined if it has to be fetched by itself. */
  async priceOf({ number, timestamp: { from: nanos } }: MirrorBlock): Promise<bigint | undefined> {
    const isDone = (): boolean => this.#periodAt(nanos)?.prices !== undefined || !this.#isWorthFetching(number);
    await this.#attempts.run(nanos / LOOK_AHEAD_NANOS, (isUnwanted) => this.#fetch(nanos, isUnwanted), isDone);
    return this.#periodAt(nanos)?.prices?.find((span) => contains(span, nanos))?.tinybars;
  }

  #isWorthFetching(number: bigint): boolean {
    const { head, headersAhead, sequences } = this.parts;
    const isBehind = (head.newest?.number ?? 0n) - number >= MIN_BLOCKS_BEHIND || headersAhead.hasFullPage(number);
    return isBehind && sequences.lengthAt(number) >= MIN_SEQUENCE;
  }

  #periodAt(nanos: bigint): Period | undefined {
    const nowMs = this.parts.runtime.clock.now();
    return this.#periods.find((period) => contains(period, nanos) && period.untilMs > nowMs);
  }

  async #fetch(nanos: bigint, isUnwanted: () => boolean): Promise<void> {
    const period = this.#periodAt(nanos) ?? (await this.#findPeriod(nanos, isUnwanted));
    if (!period || isUnwanted()) return;
    const whole = await this.#steadyPrice(period);
    period.prices = whole.length > 0 || isUnwanted() ? whole : await this.#pricesAroundExpiry(period);
  }

  /**
   * The mirror tells when the rates of a given time were published, but not when they were replaced. So this starts at
   * a later time, and goes back one period at a time until it reaches the period of `nanos`.
   */
  async #findPeriod(nanos: bigint, isUnwanted: () => boolean): Promise<Period | undefined> {
    const { mirror, finality } = this.parts;
    let to = await this.#latestEndFor(nanos);
    for (let step = 0; step < MAX_STEPS && to >= nanos && !isUnwanted(); step++) {
      const untilMs = untilMsOf(finality.lifetimeAhead(to));
      const { timestamp: from } = await mirror.exchangeRates(to);
      if (from > to) throw new Error('the mirror gave exchange rates of a later time');
      const period = { from, to, untilMs };
      if (from <= nanos) return this.#remember(period);
      // Keep the later periods too, except the one that `LOOK_AHEAD_NANOS` cut short. Keeping that one would split it
      // in two, and each part would need its own requests for prices.
      if (to !== nanos + LOOK_AHEAD_NANOS) this.#remember(period);
      to = from - 1n;
    }
    return undefined;
  }

  #remember(period: Period): Period {
    const nowMs = this.parts.runtime.clock.now();
    this.#periods = [period, ...this.#periods.filter(({ untilMs }) => untilMs > nowMs)].slice(0, MAX_PERIODS);
    return period;
  }

  /** Returns the time from which to go back in search of the period that contains `nanos`. */
  async #latestEndFor(nanos: bigint): Promise<bigint> {
    const { mirror, head, finality, runtime } = this.parts;
    const nowMs = runtime.clock.now();
    const laterPeriods = this.#periods.filter(({ from, untilMs }) => from > nanos && untilMs > nowMs);
    let end = smallest(nanos + LOOK_AHEAD_NANOS, ...laterPeriods.map(({ from }) => from - 1n));
    // A period can be kept for good only if it ends in the settled part of the chain.
    const settledNanos = finality.settledUntilNanos();
    if (settledNanos >= nanos + MIN_PERIOD_NANOS) end = smallest(end, settledNanos);
    // The mirror also answers for times that it has not reached, although rates may still be published before them.
    if (head.newest && head.newest.timestamp.to >= end) return end;
    return smallest(end, head.observe(await mirror.latestBlock()).timestamp.to);
  }

  /** Returns the span with its gas price if that price is the same at both ends, and otherwise an empty list. */
  async #steadyPrice({ from, to }: Span): Promise<NonNullable<Period['prices']>> {
    if (from > to) return [];
    const { mirror } = this.parts;
    const [first, last] = await Promise.all([mirror.gasPrice(from), mirror.gasPrice(to)]);
    return first && first === last ? [{ from, to, tinybars: first }] : [];
  }

  /** Splits a period in which the price changes at the time when its first exchange rate expires. */
  async #pricesAroundExpiry({ from, to }: Span): Promise<NonNullable<Period['prices']>> {
    const { current_rate: rate } = await this.parts.mirror.exchangeRates(from);
    const expiry = BigInt(rate.expiration_time) * NANOS_PER_SECOND;
    if (!contains({ from, to }, expiry)) return [];
    const halves = [this.#steadyPrice({ from, to: expiry - 1n }), this.#steadyPrice({ from: expiry + 1n, to })];
    return (await Promise.all(halves)).flat();
  }
}
