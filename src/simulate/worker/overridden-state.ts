import { overriddenTinybars, type StateOverrides } from '../../chain/state/state-overrides.js';
import { refOfAddress } from '../../engine/formats/encoding.js';
import { Draft } from '../../engine/state/draft.js';
import { State } from '../../engine/state/state.js';
import { applyOverrides, type StateOverride } from '../../engine/state/state-overrides.js';
import { whenLoaded } from '../../engine/state/state-source.js';
import { refused } from '../../rpc/errors.js';
import { fromHex, ZERO_WORD } from '../../rpc/hex.js';
import { checkFreeAddress } from './free-address.js';

function engineForm(overrides: StateOverrides): StateOverride[] {
  return Object.entries(overrides).map(([address, { balance, nonce, code, state, stateDiff }]) => {
    if (state && stateDiff) throw refused(`account ${address} has both 'state' and 'stateDiff'`);
    return {
      address,
      balance: balance === undefined ? undefined : overriddenTinybars(balance),
      nonce,
      code: code === undefined ? undefined : new Uint8Array(fromHex(code)),
      replacesStorage: state !== undefined,
      slots: Object.entries(state ?? stateDiff ?? {}).map(([key, value]) => ({ key, value })),
    };
  });
}

/**
 * Returns a new state that starts as `state` was at `time`, with the overrides applied. `applyOverrides` writes to a
 * draft that must never be committed, so the new state reads through to that draft as its `StateSource`.
 */
export function overriddenState(state: State, time: bigint, overrides: StateOverrides): Promise<State> {
  const changes = engineForm(overrides);
  return whenLoaded(() => {
    const draft = new Draft(state, time);
    for (const { address, code } of changes) {
      if (!draft.find(refOfAddress(address))) checkFreeAddress(draft, address, { withCode: code !== undefined });
    }
    applyOverrides(draft, changes);
    const overridden = new State({
      time,
      account: (ref) => draft.find(ref),
      slot(contract, slot) {
        const { read } = draft.slot(contract, slot);
        return read === ZERO_WORD ? undefined : read;
      },
      row: (key) => state.tables.row(key, time),
      group: (table, group) => state.tables.group(table, group, time),
    });
    overridden.nextNum = draft.takeNum();
    return overridden;
  });
}
