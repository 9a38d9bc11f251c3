import type { Charge, Hold, Tallies } from './ledger.js';

/** The parts into which a window is cut, for spending over time. */
export const SLOTS = 96;

export const sumOf = (charges: Charge[]): bigint => charges.reduce((sum, charge) => sum + charge.amountTinybars, 0n);

/** What a settled hold adds to the tallies of its window. */
export function talliesOf({ owner, openedAtMs }: Hold, charges: Charge[], windowMs: number): Tallies {
  const total = sumOf(charges);
  const slot = Math.floor(((openedAtMs % windowMs) * SLOTS) / windowMs);
  const tallies: Tallies = { [`tier:${owner.tier}`]: total, [`slot:${slot}`]: total };
  for (const { operation, amountTinybars } of charges) {
    tallies[`operation:${operation}`] = (tallies[`operation:${operation}`] ?? 0n) + amountTinybars;
  }
  return tallies;
}

/** The tallies named `kind:…`, by the rest of their names. */
export function talliesNamed(tallies: Tallies, kind: string): Tallies {
  const named = Object.entries(tallies).filter(([name]) => name.startsWith(`${kind}:`));
  return Object.fromEntries(named.map(([name, amount]) => [name.slice(kind.length + 1), amount]));
}
