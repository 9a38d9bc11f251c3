import { InFlight } from '../cache/in-flight.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import { UnavailableError } from '../rpc/errors.js';
import type { Clock } from '../telemetry/runtime.js';

export interface ExchangeRate {
  centEquivalent: bigint;
  hbarEquivalent: bigint;
}

export interface Prices {
  gasPriceTinybars: bigint;
  /** The rate in force, or the next one if that makes fees dearer: a transaction may reach consensus under either. */
  dearerRate: ExchangeRate;
}

/** Prices change by the hour, and then a quote that is even seconds old makes a transaction fail. */
const REUSE_MS = 500;

/** What the network charges now. */
export class NetworkFees {
  readonly #inFlight = new InFlight<Prices>();
  #known?: { prices: Prices; untilMs: number };

  constructor(
    private readonly mirror: MirrorNodeClient,
    private readonly clock: Clock,
  ) {}

  async current(): Promise<Prices> {
    if (this.#known && this.#known.untilMs > this.clock.now()) return this.#known.prices;
    return this.#inFlight.share('', () => this.#read());
  }

  async #read(): Promise<Prices> {
    const askedAtMs = this.clock.now();
    const [gas, { current_rate: current, next_rate: next }] = await Promise.all([
      this.mirror.gasPrice(),
      this.mirror.exchangeRates(),
    ]);
    if (gas === null) throw new UnavailableError('mirror node', 'it gives no gas price');
    const nextIsDearer =
      next.hbar_equivalent * current.cent_equivalent > current.hbar_equivalent * next.cent_equivalent;
    const rate = nextIsDearer ? next : current;
    const prices = {
      gasPriceTinybars: gas,
      dearerRate: { centEquivalent: rate.cent_equivalent, hbarEquivalent: rate.hbar_equivalent },
    };
    // A price that was asked for before the rate ran out is not reused after that.
    const expiresAtMs = 1000 * current.expiration_time;
    this.#known = {
      prices,
      untilMs: Math.min(this.clock.now() + REUSE_MS, expiresAtMs > askedAtMs ? expiresAtMs : Infinity),
    };
    return prices;
  }
}
