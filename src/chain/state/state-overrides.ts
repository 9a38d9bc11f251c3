import type { MirrorCall, MirrorCallFailure, MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { smallest } from '../../values/bigints.js';
import { refused } from '../../rpc/errors.js';
import { fitBytes, quantity, ZERO_WORD } from '../../rpc/hex.js';
import { MirrorLacksFeature } from './call-errors.js';

/**
 * The cap on an overridden balance. Tools pass Ethereum's maximum balance to mean "enough", which does not fit Hedera's
 * 64-bit balances. This cap also leaves room for the account to receive more.
 */
const MAX_TINYBARS = 2n ** 62n;
/** The most storage slots that the mirror node lets a call override for one account. */
const MAX_SLOTS = 100;

type Slots = Record<string, string>;

/** State overrides by address. `balance` is in weibar (Hedera's wei, 10^-18 HBAR). */
export type StateOverrides = Record<
  string,
  { balance?: bigint; nonce?: bigint; code?: string; state?: Slots; stateDiff?: Slots }
>;

/**
 * An override that tests whether a mirror node supports overrides: code that returns 42, at an address nobody controls.
 */
const PROBE = {
  address: '0x68626172206f766572726964652070726f626521',
  code: '0x602a60005260206000f3',
  output: fitBytes('0x2a', 32),
};

/** Converts an overridden balance from weibar to tinybar, rounding down. */
export const overriddenTinybars = (weibars: bigint): bigint => smallest(weibars / WEIBARS_PER_TINYBAR, MAX_TINYBARS);

function mirrorForm(overrides: StateOverrides): object[] {
  return Object.entries(overrides).map(([address, { balance, nonce, code, state, stateDiff }]) => {
    if (state && stateDiff) throw refused(`account ${address} has both 'state' and 'stateDiff'`);
    const slots = Object.entries(state ?? stateDiff ?? {}).map(([key, value]) => ({ key, value }));
    if (slots.length > MAX_SLOTS) throw refused(`account ${address} overrides more than ${MAX_SLOTS} slots`);
    // The mirror node could treat an empty list as "no override". Setting one slot to zero clears the storage instead.
    if (state && slots.length === 0) slots.push({ key: ZERO_WORD, value: ZERO_WORD });
    const tinybars = balance === undefined ? undefined : quantity(overriddenTinybars(balance));
    return {
      address,
      balance: tinybars,
      nonce,
      code,
      ...(slots.length > 0 && { [state ? 'state' : 'state_diff']: slots }),
    };
  });
}

/**
 * Runs a call with state overrides. Mirror nodes before version 0.158 silently ignore overrides and return a plausible
 * but wrong result, so a probe call first checks that the same mirror node applies them. The probe's result is not
 * cached, because the server behind a URL can change.
 */
export function callWithOverrides(
  mirror: MirrorNodeClient,
  call: MirrorCall,
  overrides: StateOverrides,
): Promise<string | MirrorCallFailure> {
  const { address, code, output } = PROBE;
  const probe = {
    to: address,
    data: '0x00000000',
    block: 'latest',
    estimate: false,
    state_overrides: [{ address, code }],
  };
  const overridden = { ...call, state_overrides: mirrorForm(overrides) };
  return mirror.onOneMirror(async (pinned) => {
    if ((await pinned.call(probe)) !== output) {
      throw new MirrorLacksFeature('state overrides are not supported: the mirror node does not apply them');
    }
    return pinned.call(overridden);
  });
}
