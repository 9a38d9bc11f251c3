// A transaction that creates something can ask for a separate, higher rate limit, called high-volume capacity. Hedera
// then multiplies its fee by a factor that grows with the load on that capacity.

import { TRANSACTION_TARIFFS } from './fee-table.js';
import type { TransactionKind } from './transaction-kind.js';

/** Multipliers are in thousandths, so this value means that a fee is unchanged. */
export const MULTIPLIER_SCALE = 1000n;
/** Loads are in basis points of the high-volume capacity, so this value means 100%. */
export const FULL_LOAD = 10_000;
/** The factor on an idle network. The devnet's nodes always charge this one. */
export const IDLE_FACTOR = 4n;

/**
 * The price curve. Each point is a transaction rate, as a multiple of the usual rate limit, and the factor by which
 * fees are multiplied at that rate.
 */
const CURVE: [rate: number, factor: bigint][] = [
  [2, IDLE_FACTOR],
  [3, 8n],
  [5, 10n],
  [7, 15n],
  [10, 20n],
  [15, 30n],
  [20, 40n],
  [50, 60n],
  [100, 80n],
  [200, 100n],
  [500, 150n],
  [1000, 200n],
];

/**
 * Returns the multiplier of a transaction's fee, in thousandths, or `undefined` if the transaction does not pay
 * high-volume prices. `highVolume` says whether it asked for high-volume capacity.
 */
export function highVolumeMultiplier(
  { kind, highVolume }: { kind: TransactionKind; highVolume?: boolean },
  load = 0,
): bigint | undefined {
  const capacity = TRANSACTION_TARIFFS[kind].highVolumeCapacity;
  if (!highVolume || capacity === undefined) return undefined;
  const points = CURVE.map(([rate, factor]) => ({
    load: Math.round((rate * FULL_LOAD) / capacity),
    multiplier: factor * MULTIPLIER_SCALE,
  }));
  const below = points.findLast((point) => point.load <= load);
  const above = points.find((point) => point.load > load);
  // The price is constant before the first point and after the last one, and linear between two points.
  if (!below || !above) return (below ?? above)?.multiplier;
  const rise = (above.multiplier - below.multiplier) * BigInt(load - below.load);
  return below.multiplier + rise / BigInt(above.load - below.load);
}
