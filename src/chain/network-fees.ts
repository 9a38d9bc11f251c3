import { InFlight } from '../cache/in-flight.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import type { MirrorExchangeRates } from '../hedera/mirror/ledger-records.js';
import { NANOS_PER_MS } from '../hedera/timestamp.js';
import { UnavailableError } from '../rpc/errors.js';
import { waitAtMost } from '../rpc/with-deadline.js';
import type { Clock } from '../telemetry/runtime.js';

export interface ExchangeRate {
  centEquivalent: bigint;
  hbarEquivalent: bigint;
}

export interface Prices {
  gasPriceTinybars: bigint;
  /** The rate in force, or the next one if that makes fees dearer: a transaction may reach consensus under either. */
  dearerRate: ExchangeRate;
  dearerGasPriceTinybars: bigint;
}

interface Published {
  rates: MirrorExchangeRates;
  gasTinycents: bigint;
  readAtMs: number;
}

type Rate = MirrorExchangeRates['current_rate'];

/** A rate can be replaced at any time, and then a quote that is even seconds old makes a transaction fail. */
const REUSE_MS = 500;
/** How long a queued transaction waits for fresher prices than valid ones. */
const REFRESH_WAIT_MS = 100;
/** The price of gas in Hedera's fee schedule. The mirror gives it only in tinybar, rounded down. */
const KNOWN_GAS_TINYCENTS = 852n;

const inTinybars = (tinycents: bigint, rate: Rate): bigint => (tinycents * rate.hbar_equivalent) / rate.cent_equivalent;

const rateAt = ({ current_rate: current, next_rate: next }: MirrorExchangeRates, timeMs: number): Rate =>
  timeMs < 1000 * current.expiration_time ? current : next;

/** Under another schedule, the highest price that rounds down to the mirror's, so that a quote is never too low. */
function gasTinycentsOf(gasTinybars: bigint, rates: MirrorExchangeRates, timeMs: number): bigint {
  const isKnown = (rate: Rate): boolean => inTinybars(KNOWN_GAS_TINYCENTS, rate) === gasTinybars;
  if (isKnown(rates.current_rate) || isKnown(rates.next_rate)) return KNOWN_GAS_TINYCENTS;
  const rate = rateAt(rates, timeMs);
  return ((gasTinybars + 1n) * rate.cent_equivalent - 1n) / rate.hbar_equivalent;
}

function pricesAt({ rates, gasTinycents }: Published, nowMs: number): Prices {
  const [inForce, next] = [rateAt(rates, nowMs), rates.next_rate];
  const nextIsDearer = next.hbar_equivalent * inForce.cent_equivalent > inForce.hbar_equivalent * next.cent_equivalent;
  const dearer = nextIsDearer ? next : inForce;
  return {
    gasPriceTinybars: inTinybars(gasTinycents, inForce),
    dearerRate: { centEquivalent: dearer.cent_equivalent, hbarEquivalent: dearer.hbar_equivalent },
    dearerGasPriceTinybars: inTinybars(gasTinycents, dearer),
  };
}

/**
 * What the network charges now. Consensus moves to the next exchange rate on time, while the mirror's undated fees
 * stay with the expired one for a while. So the price is asked for by date, and follows the rate that is in force.
 */
export class NetworkFees {
  readonly #inFlight = new InFlight<Published>();
  #known?: Published;
  #waitedAtMs = -Infinity;

  constructor(
    private readonly mirror: MirrorNodeClient,
    private readonly clock: Clock,
  ) {}

  async current(): Promise<Prices> {
    const fresh = this.#known && this.clock.now() < this.#known.readAtMs + REUSE_MS ? this.#known : undefined;
    return pricesAt(fresh ?? (await this.#inFlight.share('', () => this.#read())), this.clock.now());
  }

  /** As `current`, but while the mirror fails, the last known prices for as long as their rates are valid. */
  async lastValid(): Promise<Prices> {
    const known = this.#known;
    if (!known || this.clock.now() >= 1000 * known.rates.next_rate.expiration_time) return this.current();
    if (this.clock.now() >= Math.max(known.readAtMs, this.#waitedAtMs) + REUSE_MS) {
      await waitAtMost(this.current(), REFRESH_WAIT_MS);
      this.#waitedAtMs = this.clock.now();
    }
    return pricesAt(this.#known ?? known, this.clock.now());
  }

  async #read(): Promise<Published> {
    const askedAtMs = Math.floor(this.clock.now());
    const [dated, rates] = await Promise.all([
      this.mirror.gasPrice(BigInt(askedAtMs) * NANOS_PER_MS),
      this.mirror.exchangeRates(),
    ]);
    const gas = dated ?? (await this.mirror.gasPrice());
    if (gas === null) throw new UnavailableError('mirror node', 'it gives no gas price');
    return (this.#known = { rates, gasTinycents: gasTinycentsOf(gas, rates, askedAtMs), readAtMs: this.clock.now() });
  }
}
