import { InFlight } from '../../cache/in-flight.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import { NANOS_PER_SECOND } from '../../hedera/timestamp.js';
import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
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
   * Returns the block's base fee. Returns zero, as for a block from before EIP-1559, if the mirror node has no price
   * for that time (for example, before its first fee schedule).
   */
  async of(header: MirrorBlock): Promise<bigint> {
    const { number, timestamp } = header;
    return (
      this.#cache.get(number) ??
      this.#inFlight.share(number, async () => {
        const fee = ((await this.mirror.gasPrice(timestamp.from)) ?? 0n) * WEIBARS_PER_TINYBAR;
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
}
