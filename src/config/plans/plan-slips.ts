import { addressChecksumSlips } from '../checks/checksums.js';
import { tinybarSlip, windowSlip } from '../checks/unit-slips.js';
import type { PlanDefinition } from './plans-schema.js';

/** A member's name tells its unit, so a new member is covered without being listed. */
function slipIn(name: string, text: string): string | undefined {
  if (name.endsWith('Tinybars')) return tinybarSlip(text);
  if (name.endsWith('Ms')) return windowSlip(text);
  return name === 'id' || name === 'name' ? undefined : addressChecksumSlips(text).next().value;
}

function* slipsIn(value: unknown, name: string, place: string): Generator<string> {
  if (Array.isArray(value)) {
    for (const [index, item] of value.entries()) yield* slipsIn(item, name, `${place}item ${index + 1} `);
  } else if (typeof value === 'object') {
    for (const [member, inner] of Object.entries(value ?? {})) yield* slipsIn(inner, member, `${place}${member} `);
  } else {
    const slip = slipIn(name, (value as string | number | bigint | boolean).toString().trim());
    if (slip !== undefined) yield place + slip;
  }
}

/** What is valid and probably not meant in a plan, given as it was written and as it was read. */
export function* planSlips(written: unknown, plan: Omit<PlanDefinition, 'id'>): Generator<string> {
  yield* slipsIn(written, '', '');
  for (const name of ['perSenderTinybars', 'maxTransactionTinybars'] as const) {
    const { [name]: cap, limitTinybars: limit = 0n } = plan;
    if (cap === 0n) yield `${name} is 0, which refuses every transaction; for no limit, leave it out`;
    else if (cap !== undefined && limit > 0n && cap > limit)
      yield `${name} is above limitTinybars, so it has no effect`;
  }
  for (const address of plan.evmAddresses) {
    // Lower numbers are system accounts, which examples use as placeholders.
    if (!address.startsWith('0x'.padEnd(26, '0')) || BigInt(address) <= 1000n) continue;
    yield `${address} is the long-zero address of 0.0.${BigInt(address)}, which no sender has; list the account's EVM address`;
  }
}
