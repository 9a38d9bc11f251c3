import { InFlight } from '../../cache/in-flight.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { UnavailableError } from '../../rpc/errors.js';
import type { Clock } from '../../telemetry/runtime.js';
import { FinalCache, type Finality } from '../finality.js';
import type { PricePeriods } from './price-periods.js';

const MAX_PRICES = 4096;

/**
 * Fetches and caches base fees, in weibar (Hedera's wei). A block's base fee is the network's gas price at the start of
 * the block.
 */
export class BaseFees {
  readonly #cache: FinalCache<bigint, bigint>;
  readonly #inFlight = new InFlight<bigint, bigint>();
  /** For each block, the time at which Hedera published the exchange rates that apply to it. */
  readonly #ratesPublished: FinalCache<bigint, bigint>;
  readonly #ratesInFlight = new InFlight<bigint, bigint>();

  constructor(
    private readonly mirror: MirrorNodeClient,
    private readonly finality: Finality,
    private readonly periods: PricePeriods,
    clock: Clock,
  ) {
    this.#cache = new FinalCache(clock, { maxSize: MAX_PRICES });
    this.#ratesPublished = new FinalCache(clock, { maxSize: MAX_PRICES });
  }

  /**
   * Returns the block's base fee. An old block from before the mirror node's first fee schedule gets zero, like a block
   * from before EIP-1559. In any other case, a missing price is an error.
   */
  async of(header: MirrorBlock): Promise<bigint> {
    const { number } = header;
    return (
      this.#cache.get(number) ??
      this.#inFlight.share(number, async () => {
        const ofPeriod = await this.periods.priceOf(header);
        if (ofPeriod !== undefined) return ofPeriod * WEIBARS_PER_TINYBAR;
        const fee = (await this.#tinybarsAt(header)) * WEIBARS_PER_TINYBAR;
        this.#cache.set(number, fee, this.finality.lifetime(header, fee > 0n ? 'checked' : 'incomplete'));
        return fee;
      })
    );
  }

  /**
   * Returns the base fees of consecutive blocks. To save mirror calls, it splits the range wherever Hedera published
   * new exchange rates. Within each part the price changes at most once, as `PricePeriods` explains.
   */
  async ofRange(headers: MirrorBlock[]): Promise<bigint[]> {
    const last = headers.at(-1);
    // A block without a base fee is older than the mirror's first prices, so there are no rates to ask for.
    if (!last || headers.length <= 2 || (await this.of(last)) === 0n) return this.#ofOnePeriod(headers);
    const publishedNanos = await this.#ratesPublishedFor(last);
    const earlier = headers.slice(0, -1).filter(({ timestamp }) => timestamp.from < publishedNanos);
    const later = await this.#ofOnePeriod(headers.slice(earlier.length));
    return [...(await this.ofRange(earlier)), ...later];
  }

  /** Fetches only the first and last fee, and bisects the range if they differ. */
  async #ofOnePeriod(headers: MirrorBlock[]): Promise<bigint[]> {
    const [first, last] = [headers[0], headers.at(-1)];
    if (!first || !last) return [];
    const [start, end] = await Promise.all([this.of(first), this.of(last)]);
    if (headers.length <= 2) return [start, end].slice(0, headers.length);
    if (start === end) return headers.map(() => start);
    const middle = headers.length >> 1;
    const early = await this.#ofOnePeriod(headers.slice(0, middle + 1));
    return [...early.slice(0, -1), ...(await this.#ofOnePeriod(headers.slice(middle)))];
  }

  async #ratesPublishedFor(header: MirrorBlock): Promise<bigint> {
    const { number, timestamp } = header;
    return (
      this.#ratesPublished.get(number) ??
      this.#ratesInFlight.share(number, async () => {
        const rates = await this.mirror.exchangeRates(timestamp.from);
        this.#ratesPublished.set(number, rates.timestamp, this.finality.lifetime(header, 'checked'));
        return rates.timestamp;
      })
    );
  }

  async #tinybarsAt(header: MirrorBlock): Promise<bigint> {
    const { mirror, finality } = this;
    // The block that publishes a network's first fee schedule has a price only at its end.
    const price = (await mirror.gasPrice(header.timestamp.from)) ?? (await mirror.gasPrice(header.timestamp.to));
    if (price !== null) return price;
    if (finality.isSettled(header) && (await this.#hasPastPrices())) return 0n;
    throw new UnavailableError('mirror node', `its /network/fees gives no gas price for block ${header.number}`);
  }

  /**
   * Whether the mirror node has a price for the timestamp of its latest block. If it has none, its lookup by timestamp
   * is broken, and a missing price does not show that a block is older than the first fee schedule.
   */
  async #hasPastPrices(): Promise<boolean> {
    const { timestamp } = await this.mirror.latestBlock();
    return (await this.mirror.gasPrice(timestamp.to)) !== null;
  }
}
