import { Prices } from './prices.js';

/** `Prices` that use the gas price which a remote network reports, because that network's fees may differ from ours. */
export class ReportedPrices extends Prices {
  constructor(
    centEquivalent: number,
    multiplier: bigint,
    private readonly gasPriceTinybars: bigint,
  ) {
    super(centEquivalent, multiplier);
  }

  override get gas(): bigint {
    return this.gasPriceTinybars;
  }
}
