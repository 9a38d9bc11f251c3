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
 * Tracks the multiplier that Hedera applies to its fees under sustained load. The mirror does not show the multiplier,
 * so the relay learns it from nodes that refuse a transaction's fee as too low.
 */
export class Congestion {
  #multiplier = 1n;
  #untilMs = 0;

  constructor(private readonly clock: Clock) {}

  get feeMultiplier(): bigint {
    return this.clock.now() < this.#untilMs ? this.#multiplier : 1n;
  }

  /**
   * Updates the fee multiplier from the fee that a node required for an Ethereum transaction of `bytes` bytes. Returns
   * true if the multiplier has risen.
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
