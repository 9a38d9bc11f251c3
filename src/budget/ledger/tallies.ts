import type { Charge, Hold, Tallies } from './ledger.js';

/** The number of equal time slots that a budget window is divided into, for reports of spending over time. */
export const SLOTS = 96;

/** Returns what a charge adds to the report counters for its tier, time slot and operation. */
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

/** Selects the tallies whose names start with `<kind>:`, and removes that prefix from their names. */
export function talliesNamed(tallies: Tallies, kind: string): Tallies {
  const named = Object.entries(tallies).filter(([name]) => name.startsWith(`${kind}:`));
  return Object.fromEntries(named.map(([name, amount]) => [name.slice(kind.length + 1), amount]));
}
