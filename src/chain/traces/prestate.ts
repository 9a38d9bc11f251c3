import type { MirrorContractResult } from '../../hedera/mirror/contract-records.js';
import { quantity } from '../../rpc/hex.js';
import { mapPaced } from '../map-paced.js';
import type { Accounts } from '../state/accounts.js';
import type { LedgerEffects } from './ledger-effects.js';

type Changes = MirrorContractResult['state_changes'];

interface AccountState {
  balance: string;
  nonce?: number;
  code?: string;
  storage?: Record<string, string>;
}

interface Subject {
  accounts: Pick<Accounts, 'balance' | 'nonce' | 'code'>;
  /** The accounts that the transaction called or paid. An address may be listed more than once. */
  addresses: string[];
  /** The transaction's storage reads and writes. Contracts are named by the EVM addresses that clients know. */
  changes: Changes;
  consensusNanos: bigint;
  /** Needed only for `diffMode`, which shows the state after the transaction's child records. */
  effects?: LedgerEffects;
}

export interface PrestateOptions {
  diffMode?: boolean;
  disableCode?: boolean;
  disableStorage?: boolean;
}

/** Reads an account's state at a consensus time. As in geth, a zero nonce and empty code are omitted. */
async function stateAt(accounts: Subject['accounts'], address: string, atNanos: bigint): Promise<AccountState> {
  const [balance, nonce, code] = await Promise.all([
    accounts.balance(address, atNanos),
    accounts.nonce(address, atNanos),
    accounts.code(address, atNanos),
  ]);
  return { balance: quantity(balance), nonce: Number(nonce) || undefined, code: code === '0x' ? undefined : code };
}

function storageOf(slots: [string, string | null][]): AccountState['storage'] {
  const filled = slots.flatMap(([slot, value]) => (value === null ? [] : [[slot, value] as const]));
  return filled.length > 0 ? Object.fromEntries(filled) : undefined;
}

const unlessZero = (word: string | null): string | null => (word === null || BigInt(word) === 0n ? null : word);
const isEmpty = ({ balance, nonce, code }: AccountState): boolean => balance === '0x0' && !nonce && !code;

/**
 * Implements geth's `prestateTracer`. It covers the accounts in the call tree and the storage slots that were accessed.
 */
export async function prestate(
  { accounts, addresses, changes, consensusNanos, effects }: Subject,
  options: PrestateOptions,
): Promise<object> {
  const { beforeNanos = consensusNanos - 1n, afterNanos = consensusNanos } = effects ?? {};
  const pre: Record<string, AccountState> = {};
  const post: Record<string, Partial<AccountState>> = {};
  const applyOptions = <State extends Partial<AccountState>>(state: State): State => ({
    ...state,
    ...(options.disableCode && { code: undefined }),
    ...(options.disableStorage && { storage: undefined }),
  });

  await mapPaced(
    [...new Set([...addresses, ...changes.map(({ address }) => address)])],
    async (address) => {
      const touched = changes.filter((change) => change.address === address);
      const before = await stateAt(accounts, address, beforeNanos);
      if (!options.diffMode) {
        pre[address] = applyOptions({
          ...before,
          storage: storageOf(touched.map((change) => [change.slot, change.value_read])),
        });
        return;
      }
      const after = await stateAt(accounts, address, afterNanos);
      const written = touched.filter(
        (change) => change.value_written !== null && change.value_written !== change.value_read,
      );
      const changed = (['balance', 'nonce', 'code'] as const).filter((name) => before[name] !== after[name]);
      if (changed.length === 0 && written.length === 0) return;
      if (!isEmpty(before)) {
        pre[address] = applyOptions({
          ...before,
          storage: storageOf(written.map((change) => [change.slot, unlessZero(change.value_read)])),
        });
      }
      post[address] = applyOptions({
        ...Object.fromEntries(changed.map((name) => [name, after[name]])),
        storage: storageOf(written.map((change) => [change.slot, unlessZero(change.value_written)])),
      });
    },
    4,
  );
  return options.diffMode ? { pre, post } : pre;
}
