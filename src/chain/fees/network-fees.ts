import { InFlight } from '../../cache/in-flight.js';
import { runsPectra, wantsSingleKey } from '../../hedera/hapi-version.js';
import type { GasRules } from '../../hedera/intrinsic-gas.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorBlock, MirrorExchangeRates } from '../../hedera/mirror/ledger-records.js';
import { NANOS_PER_MS } from '../../hedera/timestamp.js';
import { UnavailableError, unlessUnavailable } from '../../rpc/errors.js';
import { waitAtMost } from '../../scheduling/with-deadline.js';
import type { Clock } from '../../telemetry/runtime.js';

export interface ExchangeRate {
  centEquivalent: bigint;
  hbarEquivalent: bigint;
}

/** The transaction validation and gas rules that depend on the software version of the consensus nodes. */
interface Rules extends GasRules {
  singleKey: boolean;
}

export interface Prices extends Rules {
  gasPriceTinybars: bigint;
  /**
   * The current or the next HBAR/USD exchange rate, whichever makes fees higher. The rate may change before a
   * transaction reaches consensus.
   */
  dearerRate: ExchangeRate;
  dearerGasPriceTinybars: bigint;
}

interface Published extends Rules {
  rates: MirrorExchangeRates;
  gasTinycents: bigint;
  readAtMs: number;
}

type Rate = MirrorExchangeRates['current_rate'];

/**
 * How long gas prices are cached. They depend on Hedera's HBAR/USD exchange rate, which can change at any time, so a
 * transaction priced even a few seconds ago can fail.
 */
const REUSE_MS = 500;
/** How long `lastValid` waits for a refresh before it falls back to the cached prices. */
const REFRESH_WAIT_MS = 100;
/**
 * How long to cache which validation and gas rules the network applies. They change only with a network upgrade, which
 * stops the network for minutes.
 */
const RULES_REUSE_MS = 10_000;
/**
 * Hedera's gas price in tinycents (10^-8 US cents). The mirror reports the price only in HBAR and rounded down, so we
 * use this exact value whenever it agrees with the mirror's price.
 */
const KNOWN_GAS_TINYCENTS = 852n;

const inTinybars = (tinycents: bigint, rate: Rate): bigint => (tinycents * rate.hbar_equivalent) / rate.cent_equivalent;

const rateAt = ({ current_rate: current, next_rate: next }: MirrorExchangeRates, timeMs: number): Rate =>
  timeMs < 1000 * current.expiration_time ? current : next;

/**
 * Works out the gas price in tinycents (10^-8 US cents) from the mirror's price in tinybars (10^-8 HBAR). The mirror
 * rounds down, so several prices are possible. Returns Hedera's known price if it is one of them, and otherwise the
 * highest, so that we never quote too little.
 */
function gasTinycentsOf(gasTinybars: bigint, rates: MirrorExchangeRates, timeMs: number): bigint {
  const isKnown = (rate: Rate): boolean => inTinybars(KNOWN_GAS_TINYCENTS, rate) === gasTinybars;
  if (isKnown(rates.current_rate) || isKnown(rates.next_rate)) return KNOWN_GAS_TINYCENTS;
  const rate = rateAt(rates, timeMs);
  return ((gasTinybars + 1n) * rate.cent_equivalent - 1n) / rate.hbar_equivalent;
}

function pricesAt({ rates, gasTinycents, pectra, singleKey }: Published, nowMs: number): Prices {
  const [inForce, next] = [rateAt(rates, nowMs), rates.next_rate];
  const nextIsDearer = next.hbar_equivalent * inForce.cent_equivalent > inForce.hbar_equivalent * next.cent_equivalent;
  const dearer = nextIsDearer ? next : inForce;
  return {
    pectra,
    singleKey,
    gasPriceTinybars: inTinybars(gasTinycents, inForce),
    dearerRate: { centEquivalent: dearer.cent_equivalent, hbarEquivalent: dearer.hbar_equivalent },
    dearerGasPriceTinybars: inTinybars(gasTinycents, dearer),
  };
}

/**
 * Provides the network's current gas price and HBAR/USD exchange rate.
 *
 * Hedera sets the gas price in USD, so the price in HBAR changes with the exchange rate. After the rate changes, the
 * mirror keeps reporting the old price for a while. To avoid that, this class asks for the price at an explicit
 * timestamp, and converts it with the rate that is in effect now.
 */
export class NetworkFees {
  readonly #inFlight = new InFlight<Published>();
  readonly #headInFlight = new InFlight<MirrorBlock>();
  #known?: Published;
  #waitedAtMs = -Infinity;
  #rules?: Rules & { readAtMs: number };

  constructor(
    private readonly mirror: MirrorNodeClient,
    private readonly clock: Clock,
  ) {}

  async current(): Promise<Prices> {
    const fresh = this.#known && this.clock.now() < this.#known.readAtMs + REUSE_MS ? this.#known : undefined;
    return pricesAt(fresh ?? (await this.#inFlight.share('', () => this.#read())), this.clock.now());
  }

  /**
   * Like `current`, but if the mirror is slow or down, returns the last known prices for as long as their exchange rate
   * is valid. Prices that are younger than `maxAgeMs` are reused without asking the mirror.
   */
  async lastValid(maxAgeMs = REUSE_MS): Promise<Prices> {
    const known = this.#known;
    if (!known || this.clock.now() >= 1000 * known.rates.next_rate.expiration_time) return this.current();
    if (this.clock.now() >= Math.max(known.readAtMs, this.#waitedAtMs) + maxAgeMs) {
      await waitAtMost(this.current(), REFRESH_WAIT_MS);
      this.#waitedAtMs = this.clock.now();
    }
    return pricesAt(this.#known ?? known, this.clock.now());
  }

  /**
   * Returns the validation and gas rules of the Hedera release that produced the newest block. A rule stays on once we
   * have seen it: the network never downgrades, so an older release only means that the mirror node lags. If the mirror
   * node is unavailable, the cached rules are returned.
   */
  async rules(): Promise<Rules> {
    const known = this.#rules;
    if (known && (known.pectra || this.clock.now() < known.readAtMs + RULES_REUSE_MS)) return known;
    const asked = this.#headInFlight.share('', () => this.mirror.latestBlock());
    const head = await (known ? asked.catch(unlessUnavailable) : asked);
    const singleKey = known?.singleKey === true || (head !== undefined && wantsSingleKey(head));
    this.#rules = { pectra: head !== undefined && runsPectra(head), singleKey, readAtMs: this.clock.now() };
    return this.#rules;
  }

  async #read(): Promise<Published> {
    const askedAtMs = Math.floor(this.clock.now());
    const [dated, rates, { pectra, singleKey }] = await Promise.all([
      this.mirror.gasPrice(BigInt(askedAtMs) * NANOS_PER_MS),
      this.mirror.exchangeRates(),
      this.rules(),
    ]);
    const gas = dated ?? (await this.mirror.gasPrice());
    if (gas === null) throw new UnavailableError('mirror node', 'it gives no gas price');
    const gasTinycents = gasTinycentsOf(gas, rates, askedAtMs);
    return (this.#known = { rates, gasTinycents, pectra, singleKey, readAtMs: this.clock.now() });
  }
}
