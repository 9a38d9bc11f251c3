import { NANOS_PER_SECOND } from '../../engine/formats/encoding.js';
import { HBAR_EQUIVALENT, Prices } from '../../engine/prices.js';
import { ReportedPrices } from '../../engine/reported-prices.js';
import { History } from '../../engine/state/history.js';

interface Rate {
  centEquivalent: number;
  expirationSeconds: number;
}

export interface RateSet {
  current: Rate;
  next: Rate;
  publishedAt: bigint;
}

const HOUR_SECONDS = 3600;

/** The history of the HBAR to USD exchange rate. */
export class ExchangeRates {
  #published = new History<{ current: number; next: number; switchSeconds: number }>();
  #fixedGasPrice?: bigint;

  clear(): void {
    this.#published = new History();
    this.#fixedGasPrice = undefined;
  }

  /** Sets the exchange rate and the gas price of a fork, from time `at` onwards. */
  fix(at: bigint, { centEquivalent, gasPriceTinybars }: { centEquivalent: number; gasPriceTinybars: bigint }): void {
    this.#published.set(at, { current: centEquivalent, next: centEquivalent, switchSeconds: 0 });
    this.#fixedGasPrice = gasPriceTinybars;
  }

  /**
   * Publishes a new rate at consensus time `at`. The rate takes effect at the Unix time `switchSeconds`, or immediately
   * if that is 0.
   */
  publish(at: bigint, centsPerHbar: number, switchSeconds = 0): void {
    const next = Math.round(centsPerHbar * HBAR_EQUIVALENT);
    const current = switchSeconds === 0 ? next : this.at(at).current.centEquivalent;
    this.#published.set(at, { current, next, switchSeconds });
  }

  /**
   * Returns the exchange rate in effect at `time`, and the rate that follows it. Rates published after `knownAt` are
   * ignored.
   */
  at(time: bigint, knownAt = time): RateSet {
    const version = this.#published.at(knownAt);
    if (!version) throw new RangeError('There is no exchange rate before block 0');
    const { current, next, switchSeconds } = version.value;
    const seconds = Number(time / NANOS_PER_SECOND);
    const switched = seconds >= switchSeconds;
    const expirationSeconds = switched ? seconds - (seconds % HOUR_SECONDS) + HOUR_SECONDS : switchSeconds;
    return {
      current: { centEquivalent: switched ? next : current, expirationSeconds },
      next: { centEquivalent: next, expirationSeconds: expirationSeconds + HOUR_SECONDS },
      publishedAt: version.since,
    };
  }

  prices(time: bigint, { knownAt = time, multiplier = 1n } = {}): Prices {
    const { centEquivalent } = this.at(time, knownAt).current;
    return this.#fixedGasPrice === undefined
      ? new Prices(centEquivalent, multiplier)
      : new ReportedPrices(centEquivalent, multiplier, this.#fixedGasPrice * multiplier);
  }
}
