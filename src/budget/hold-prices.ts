import { InFlight } from '../cache/in-flight.js';
import { runsPectra } from '../hedera/hapi-version.js';
import { requiredGas } from '../hedera/intrinsic-gas.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import { waitAtMost } from '../scheduling/with-deadline.js';
import type { Clock } from '../telemetry/runtime.js';
import { feeBound, gasBound, maxTransactionFee } from './fee-bounds.js';

/** Returns the amount of budget that must be reserved for an unsponsored transaction with this much call data. */
export type HoldForSize = (bytes: number) => bigint;

const REUSE_MS = 60_000;
/** How long a report waits for the mirror's prices, so that an unresponsive mirror cannot stall the report. */
const REFRESH_WAIT_MS = 500;

/**
 * Estimates how much budget a transaction needs at current prices, for logs and reports. The send path does not use
 * these estimates: it prices each transaction exactly.
 */
export class HoldPrices {
  readonly #inFlight = new InFlight<HoldForSize>();
  #known?: { holdFor: HoldForSize; readAtMs: number };

  constructor(
    private readonly mirror: MirrorNodeClient,
    private readonly clock: Clock,
  ) {}

  /** Reads the prices from the mirror. Rejects if the mirror is unavailable. */
  current(): Promise<HoldForSize> {
    return this.#inFlight.share('', () => this.#read());
  }

  /** Uses recent prices, or older ones if the mirror is slow or down. Returns undefined if it has never answered. */
  async lastKnown(): Promise<HoldForSize | undefined> {
    const isFresh = this.#known !== undefined && this.clock.now() < this.#known.readAtMs + REUSE_MS;
    if (!isFresh) await waitAtMost(this.current(), REFRESH_WAIT_MS);
    return this.#known?.holdFor;
  }

  async #read(): Promise<HoldForSize> {
    const [gasPriceTinybars, { current_rate: current }, head] = await Promise.all([
      this.mirror.gasPrice(),
      this.mirror.exchangeRates(),
      this.mirror.latestBlock(),
    ]);
    // Measure the base gas and the gas per byte of call data. Pectra's gas floor, if active, makes bytes cost more.
    const leastGas = (data: string): bigint => requiredGas({ to: '0x', data }, { pectra: runsPectra(head) }).minimum;
    const baseGas = leastGas('0x');
    const gasPerByte = leastGas('0xff') - baseGas;
    const rate = { centEquivalent: current.cent_equivalent, hbarEquivalent: current.hbar_equivalent };
    const holdFor: HoldForSize = (bytes) =>
      feeBound(maxTransactionFee('EthereumTransaction', bytes, rate)) +
      gasBound({
        maxAllowanceTinybars: 0n,
        intrinsicGas: baseGas + gasPerByte * BigInt(bytes),
        gasPriceTinybars: gasPriceTinybars ?? 0n,
      });
    this.#known = { holdFor, readAtMs: this.clock.now() };
    return holdFor;
  }
}
