import { InFlight } from '../../cache/in-flight.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import { NANOS_PER_SECOND } from '../../hedera/timestamp.js';
import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { UnavailableError } from '../../rpc/errors.js';
import type { Clock } from '../../telemetry/runtime.js';
import { FinalCache, type Finality } from '../finality.js';

const MAX_PRICES = 4096;
/**
 * The gas price changes once an hour. So if two blocks less than this far apart have the same price, every block
 * between them has that price too, and their prices are not fetched.
 */
const STEADY_NANOS = 3000n * NANOS_PER_SECOND;

/**
 * Fetches and caches base fees, in weibar (Hedera's wei). A block's base fee is the network's gas price at the start of
 * the block.
 */
export class BaseFees {
  readonly #cache: FinalCache<bigint, bigint>;
  readonly #inFlight = new InFlight<bigint, bigint>();

  constructor(
    private readonly mirror: MirrorNodeClient,
    private readonly finality: Finality,
    clock: Clock,
  ) {
    this.#cache = new FinalCache(clock, { maxSize: MAX_PRICES });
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
        const fee = (await this.#tinybarsAt(header)) * WEIBARS_PER_TINYBAR;
        this.#cache.set(number, fee, this.finality.lifetime(header, fee > 0n ? 'checked' : 'incomplete'));
        return fee;
      })
    );
  }

  /**
   * Returns the base fees of consecutive blocks. To save mirror calls, it fetches only the first and last fee, and
   * bisects the range if the price may have changed in between.
   */
  async ofRange(headers: MirrorBlock[]): Promise<bigint[]> {
    const [first, last] = [headers[0], headers.at(-1)];
    if (!first || !last) return [];
    const [start, end] = await Promise.all([this.of(first), this.of(last)]);
    if (headers.length <= 2) return [start, end].slice(0, headers.length);
    if (start === end && last.timestamp.from - first.timestamp.from < STEADY_NANOS) return headers.map(() => start);
    const middle = headers.length >> 1;
    const early = await this.ofRange(headers.slice(0, middle + 1));
    return [...early.slice(0, -1), ...(await this.ofRange(headers.slice(middle)))];
  }

  async #tinybarsAt(header: MirrorBlock): Promise<bigint> {
    const { mirror, finality } = this;
    // The block that publishes a network's first fee schedule has a price only at its end.
    const price = (await mirror.gasPrice(header.timestamp.from)) ?? (await mirror.gasPrice(header.timestamp.to));
    if (price !== null) return price;
    if (finality.isSettled(header) && (await mirror.gasPrice()) !== null) return 0n;
    throw new UnavailableError('mirror node', `its /network/fees gives no gas price for block ${header.number}`);
  }
}
