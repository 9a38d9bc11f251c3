import { fromHex, word } from '../../engine/formats/encoding.js';
import type { StateOverride } from '../../engine/state/state-overrides.js';
import type { MirrorOptions } from '../controls/mirror-controls.js';
import { badRequest } from './http/mirror-error.js';

const MAX_SLOTS = 100;

function membersOf(value: unknown): Partial<Record<string, unknown>> {
  if (typeof value !== 'object' || value === null) throw badRequest('A state override must be an object');
  return value;
}

function text(value: unknown, name: string, pattern: RegExp): string {
  if (typeof value !== 'string' || !pattern.test(value))
    throw badRequest(`${name} field of a state override is invalid`);
  return value.toLowerCase();
}

function overrideOf(value: unknown): StateOverride {
  const { address, balance, nonce, code, state, state_diff: diff } = membersOf(value);
  if (state && diff) throw badRequest('state and state_diff are mutually exclusive');
  const slots = state ?? diff ?? [];
  if (!Array.isArray(slots) || slots.length > MAX_SLOTS)
    throw badRequest(`At most ${MAX_SLOTS} slots can be overridden`);
  const wordOf = (slot: unknown, name: string): string =>
    word(BigInt(text(membersOf(slot)[name], name, /^0x[\da-f]{1,64}$/i)));
  return {
    address: text(address, 'address', /^0x[\da-f]{40}$/i),
    balance: balance === undefined ? undefined : BigInt(text(balance, 'balance', /^0x[\da-f]{1,16}$/i)),
    nonce: nonce === undefined ? undefined : BigInt(text(nonce, 'nonce', /^\d{1,19}$/)),
    code: code === undefined ? undefined : new Uint8Array(fromHex(text(code, 'code', /^0x(?:[\da-f]{2})*$/i))),
    replacesStorage: Boolean(state),
    slots: slots.map((slot) => ({ key: wordOf(slot, 'key'), value: wordOf(slot, 'value') })),
  };
}

/**
 * Parses a call's `state_overrides`. Depending on its options, the mirror may ignore or reject the overrides instead.
 */
export function overridesOf(value: unknown, { older, refusesStateOverrides }: MirrorOptions): StateOverride[] {
  if (older || value === undefined || value === null) return [];
  if (!Array.isArray(value)) throw badRequest('state_overrides field must be a list');
  if (refusesStateOverrides && value.length > 0) throw badRequest('State overrides are not supported.');
  return value.map(overrideOf);
}
