import type { MirrorCall, MirrorCallFailure, MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { smallest } from '../../rpc/bigints.js';
import { refused } from '../../rpc/errors.js';
import { fitBytes, quantity, ZERO_WORD } from '../../rpc/hex.js';

/** Tools give an account the largest balance that Ethereum has, which only means "enough". This leaves room to receive. */
const MAX_TINYBARS = 2n ** 62n;
/** The mirror's limit for one account. */
const MAX_SLOTS = 100;

type Slots = Record<string, string>;

/** By address. `balance` is in weibar. */
export type StateOverrides = Record<
  string,
  { balance?: bigint; nonce?: bigint; code?: string; state?: Slots; stateDiff?: Slots }
>;

/** Code that returns 42, at an address whose key nobody has. */
const PROBE = {
  address: '0x68626172206f766572726964652070726f626521',
  code: '0x602a60005260206000f3',
  output: fitBytes('0x2a', 32),
};

function mirrorForm(overrides: StateOverrides): object[] {
  return Object.entries(overrides).map(([address, { balance, nonce, code, state, stateDiff }]) => {
    if (state && stateDiff) throw refused(`account ${address} has both 'state' and 'stateDiff'`);
    const slots = Object.entries(state ?? stateDiff ?? {}).map(([key, value]) => ({ key, value }));
    if (slots.length > MAX_SLOTS) throw refused(`account ${address} overrides more than ${MAX_SLOTS} slots`);
    // An empty list could be taken for no override. One slot of zero empties the storage just as well.
    if (state && slots.length === 0) slots.push({ key: ZERO_WORD, value: ZERO_WORD });
    const tinybars =
      balance === undefined ? undefined : quantity(smallest(balance / WEIBARS_PER_TINYBAR, MAX_TINYBARS));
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
 * A mirror before 0.158 ignores overrides without a word, and gives an answer that looks right. So the mirror that gets
 * the call must first show that it applies them. That is not remembered, since what answers at an address can change.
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
      throw refused('state overrides are not supported: the mirror node does not apply them');
    }
    return pinned.call(overridden);
  });
}
