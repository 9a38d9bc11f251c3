import { maxTransactionFee, withMargin } from '../../budget/fee-bounds.js';
import type { ExchangeRate } from '../../chain/fees/network-fees.js';
import { divideUp } from '../../hedera/units.js';
import type { Clock } from '../../telemetry/runtime.js';
import { MAX_FEE_MULTIPLIER } from '../pool/submission-transition.js';

/**
 * How long a raised fee multiplier is remembered. Afterwards the relay offers the usual fee again. If that is still too
 * low, the node's refusal costs nothing.
 */
const REMEMBER_MS = 30_000;

/**
 * Remembers how many times the usual fee the nodes currently require. Hedera multiplies its fees under sustained load,
 * and the mirror does not show that, so the relay learns the multiplier from precheck refusals.
 */
export class Congestion {
  #multiplier = 1n;
  #untilMs = 0;

  constructor(private readonly clock: Clock) {}

  get feeMultiplier(): bigint {
    return this.clock.now() < this.#untilMs ? this.#multiplier : 1n;
  }

  /**
   * Learns from the fee that a node required for an Ethereum transaction of this size. Returns true if the fee has
   * risen.
   */
  observe(requiredFeeTinybars: bigint, { bytes, rate }: { bytes: number; rate: ExchangeRate }): boolean {
    const multiplier = divideUp(withMargin(requiredFeeTinybars), maxTransactionFee('EthereumTransaction', bytes, rate));
    const current = this.feeMultiplier;
    if (multiplier <= 1n || multiplier < current || multiplier > MAX_FEE_MULTIPLIER) return false;
    this.#multiplier = multiplier;
    this.#untilMs = this.clock.now() + REMEMBER_MS;
    return multiplier > current;
  }
}
