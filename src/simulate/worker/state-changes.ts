import { builtInCode, delegationTo, TOKEN_CODE } from '../../chain/state/accounts.js';
import { addressesIn, type CallFrame } from '../../chain/traces/call-tree.js';
import { prestate, type PrestateOptions } from '../../chain/traces/prestate.js';
import { type AccountDiff, changed, hasChanged } from '../../chain/traces/state-diff.js';
import { longZero, refOfAddress } from '../../engine/formats/encoding.js';
import { type Account, isDeleted } from '../../engine/state/account.js';
import type { State } from '../../engine/state/state.js';
import { whenLoaded } from '../../engine/state/state-source.js';
import { tokenKey } from '../../engine/state/token-tables.js';
import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { quantity, toHex } from '../../rpc/hex.js';
import type { Run } from './sandbox.js';

// The functions in this file take a call that has been committed. The state keeps every version of an account, so the
// call's effect is the difference between the versions at the draft's time and just before it.

const weibarsOf = (account?: Account): bigint => (account?.balance ?? 0n) * WEIBARS_PER_TINYBAR;

function codeOf({ contract, delegation }: Account): string {
  return delegation === undefined ? toHex(contract?.code ?? new Uint8Array()) : delegationTo(delegation);
}

/** Returns the code that `eth_getCode` would report, which for a token or a system contract is only a marker. */
function codeAt(state: State, address: string, atNanos: bigint): string {
  const ref = refOfAddress(address);
  const account = state.account(ref, atNanos);
  if (account) return codeOf(account);
  const isToken = typeof ref === 'number' && state.tables.row(tokenKey(ref), atNanos) !== undefined;
  return isToken ? TOKEN_CODE : (builtInCode(address) ?? '0x');
}

/** Lists the accounts that the call wrote to, as they are afterwards. */
function writtenAccounts({ draft: { state, at } }: Run<unknown>): Account[] {
  return state.writes.flatMap((write) => (write.at === at && 'account' in write ? [write.account] : []));
}

/** Answers `prestateTracer`, with the same code as for a mined transaction. */
export function prestateOf(run: Run<unknown>, top: CallFrame, options: PrestateOptions): Promise<object> {
  const { state, at } = run.draft;
  const accountAt = (address: string, atNanos?: bigint): Promise<Account | undefined> =>
    whenLoaded(() => state.account(refOfAddress(address), atNanos));
  const accounts = {
    balance: async (address: string, atNanos?: bigint) => weibarsOf(await accountAt(address, atNanos)),
    nonce: async (address: string, atNanos?: bigint) => (await accountAt(address, atNanos))?.nonce ?? 0n,
    code: (address: string, atNanos = at) => whenLoaded(() => codeAt(state, address, atNanos)),
  };
  const changes = run.execution.slots.map(({ contract, slot, read, written }) => ({
    address: run.addressOf(longZero(contract)),
    slot,
    value_read: read,
    value_written: written ?? null,
  }));
  const others = writtenAccounts(run).map(({ address }) => address);
  return prestate({ accounts, addresses: [...addressesIn(top), ...others], changes, consensusNanos: at }, options);
}

/** Builds the `stateDiff` of `trace_call`. */
export function stateDiffOf(run: Run<unknown>): Record<string, AccountDiff> {
  const { state, at } = run.draft;
  const writes = run.execution.slots.flatMap(({ contract, slot, read, written = read }) =>
    written === read ? [] : [{ contract, slot, read, written }],
  );

  function diffOf(after: Account): AccountDiff {
    const before = state.account(after.num, at - 1n);
    const slots = writes.filter(({ contract }) => contract === after.num);
    if (!before) {
      return {
        balance: { '+': quantity(weibarsOf(after)) },
        code: { '+': codeOf(after) },
        nonce: { '+': quantity(after.nonce) },
        storage: Object.fromEntries(slots.map(({ slot, written }) => [slot, { '+': written }])),
      };
    }
    return {
      balance: changed(quantity(weibarsOf(before)), quantity(weibarsOf(after))),
      code: changed(codeOf(before), codeOf(after)),
      nonce: changed(quantity(before.nonce), quantity(after.nonce)),
      storage: Object.fromEntries(slots.map(({ slot, read, written }) => [slot, changed(read, written)])),
    };
  }

  const numbers = new Set([...writtenAccounts(run).map(({ num }) => num), ...writes.map(({ contract }) => contract)]);
  const diffs = [...numbers]
    .map((num) => run.draft.get(num))
    // A contract that was created and destroyed in the same call leaves nothing behind.
    .filter((account) => !isDeleted(account) || state.account(account.num, at - 1n))
    .map((account) => [account.address, diffOf(account)] as const)
    .filter(([, diff]) => hasChanged(diff));
  return Object.fromEntries(diffs.sort(([a], [b]) => (a < b ? -1 : 1)));
}
