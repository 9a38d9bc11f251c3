import { InFlight } from '../../cache/in-flight.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import { NANOS_PER_SECOND } from '../../hedera/timestamp.js';
import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import type { Clock } from '../../telemetry/runtime.js';
import { FinalCache, type Finality } from '../finality.js';

const MAX_PRICES = 4096;
/** The price changes once an hour, so within less than that it does not leave a value and come back to it. */
const STEADY_NANOS = 3000n * NANOS_PER_SECOND;

/** A block's base fee is the network's gas price when the block began, in weibar. */
export class BaseFees {
  readonly #known: FinalCache<bigint, bigint>;
  readonly #inFlight = new InFlight<bigint, bigint>();

  constructor(
    private readonly mirror: MirrorNodeClient,
    private readonly finality: Finality,
    clock: Clock,
  ) {
    this.#known = new FinalCache(clock, { maxSize: MAX_PRICES });
  }

  /** Zero where the mirror gives no price, as before its first fee schedule: like a block from before EIP-1559. */
  async of(header: MirrorBlock): Promise<bigint> {
    const { number, timestamp } = header;
    return (
      this.#known.get(number) ??
      this.#inFlight.share(number, async () => {
        const fee = ((await this.mirror.gasPrice(timestamp.from)) ?? 0n) * WEIBARS_PER_TINYBAR;
        this.#known.set(number, fee, this.finality.lifetime(header, fee > 0n ? 'checked' : 'incomplete'));
        return fee;
      })
    );
  }

  /** For consecutive blocks. It asks only at the ends, and bisects to where the price changed. */
  async ofRun(headers: MirrorBlock[]): Promise<bigint[]> {
    const [first, last] = [headers[0], headers.at(-1)];
    if (!first || !last) return [];
    const [start, end] = await Promise.all([this.of(first), this.of(last)]);
    if (headers.length <= 2) return [start, end].slice(0, headers.length);
    if (start === end && last.timestamp.from - first.timestamp.from < STEADY_NANOS) return headers.map(() => start);
    const middle = headers.length >> 1;
    const early = await this.ofRun(headers.slice(0, middle + 1));
    return [...early.slice(0, -1), ...(await this.ofRun(headers.slice(middle)))];
  }
}
