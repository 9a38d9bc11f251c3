import type { Draft } from './draft.js';
import { type AccountFields, setAccount } from './set-account.js';

/** Changes to one account that apply only to a simulated call. Slots and their values are 32-byte words in hex. */
export interface StateOverride extends AccountFields {
  address: string;
  /** If true, every slot that is not listed in `slots` reads as zero. */
  replacesStorage: boolean;
  slots: { key: string; value: string }[];
}

/** Applies overrides to a new draft. The draft must never be committed, because a commit would lose the slots. */
export function applyOverrides(draft: Draft, overrides: StateOverride[]): void {
  for (const { address, replacesStorage, slots, ...fields } of overrides) {
    const num = setAccount(draft, address, fields);
    if (replacesStorage) draft.emptyStorage(num);
    // Set the slot's original value instead of writing to it, so that an SSTORE in the call costs the same gas as it
    // would if the state were real.
    for (const { key, value } of slots) draft.slot(num, key).read = value;
  }
}
