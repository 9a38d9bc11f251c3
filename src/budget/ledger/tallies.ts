import type { Charge, Hold, Tallies } from './ledger.js';

/** The parts into which a window is cut, for spending over time. */
export const SLOTS = 96;

/** What a charge adds to the tallies of its hold's window. */
export function talliesOf(
  { openedAtMs }: Hold,
  { tier, operation, amountTinybars }: Charge,
  windowMs: number,
): Tallies {
  const slot = Math.floor(((openedAtMs % windowMs) * SLOTS) / windowMs);
  return Object.fromEntries(
    [`tier:${tier}`, `slot:${slot}`, `operation:${operation}`].map((name) => [name, amountTinybars]),
  );
}

/** The tallies named `kind:…`, by the rest of their names. */
export function talliesNamed(tallies: Tallies, kind: string): Tallies {
  const named = Object.entries(tallies).filter(([name]) => name.startsWith(`${kind}:`));
  return Object.fromEntries(named.map(([name, amount]) => [name.slice(kind.length + 1), amount]));
}
