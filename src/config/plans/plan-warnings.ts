import { addressChecksumWarnings } from '../checks/checksums.js';
import { tinybarWarning, windowWarning } from '../checks/unit-warnings.js';
import type { PlanDefinition } from './plans-schema.js';

/**
 * Returns a warning if a field seems to be in the wrong unit, or holds an address with a wrong checksum. The unit is
 * inferred from the suffix of the field's name, so new fields are checked automatically.
 */
function fieldWarning(name: string, text: string): string | undefined {
  if (name.endsWith('Tinybars')) return tinybarWarning(text);
  if (name.endsWith('Ms')) return windowWarning(text);
  return name === 'id' || name === 'name' ? undefined : addressChecksumWarnings(text).next().value;
}

function* nestedWarnings(value: unknown, name: string, path: string): Generator<string> {
  if (Array.isArray(value)) {
    for (const [index, item] of value.entries()) yield* nestedWarnings(item, name, `${path}item ${index + 1} `);
  } else if (typeof value === 'object') {
    for (const [member, inner] of Object.entries(value ?? {}))
      yield* nestedWarnings(inner, member, `${path}${member} `);
  } else {
    const warning = fieldWarning(name, (value as string | number | bigint | boolean).toString().trim());
    if (warning !== undefined) yield path + warning;
  }
}

/**
 * Yields warnings about values in a plan that are valid but probably mistakes. `written` is the plan's raw JSON, and
 * `plan` is the result of parsing it.
 */
export function* planWarnings(written: unknown, plan: Omit<PlanDefinition, 'id'>): Generator<string> {
  yield* nestedWarnings(written, '', '');
  for (const name of ['perSenderTinybars', 'maxTransactionTinybars'] as const) {
    const { [name]: cap, limitTinybars: limit = 0n } = plan;
    if (cap === 0n) yield `${name} is 0, which refuses every transaction; for no limit, leave it out`;
    else if (cap !== undefined && limit > 0n && cap > limit)
      yield `${name} is above limitTinybars, so it has no effect`;
  }
  for (const address of plan.evmAddresses) {
    // Warn about long-zero addresses (a Hedera account number padded with zeros). A transaction's sender never has such
    // an address, so the plan would not match. Skip 0.0.1000 and below, which example files use as placeholders.
    if (!address.startsWith('0x'.padEnd(26, '0')) || BigInt(address) <= 1000n) continue;
    yield `${address} is the long-zero address of 0.0.${BigInt(address)}, which no sender has; list the account's EVM address`;
  }
}
