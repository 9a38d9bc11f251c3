import { Prices } from './prices.js';

/** Prices with the gas price that a remote network reports. Its fee schedule may differ from the one built in here. */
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
