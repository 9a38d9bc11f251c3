import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorContractResult } from '../../hedera/mirror/contract-records.js';
import { quantity } from '../../rpc/hex.js';
import type { TransactionJson } from '../../rpc/transaction-json.js';
import { mapPaced } from '../map-paced.js';
import type { Accounts } from '../state/accounts.js';
import { addressesIn, isCreation, type CallFrame } from './call-tree.js';
import { partiesTo, type LedgerEffects } from './ledger-effects.js';

/** How one value changed: not at all (`=`), by coming into existence (`+`), or from one value to another (`*`). */
type Delta = '=' | { '+': string } | { '*': { from: string; to: string } };

export interface AccountDiff {
  balance: Delta;
  code: Delta;
  nonce: Delta;
  storage: Record<string, Delta>;
}

interface Subject {
  mirror: MirrorNodeClient;
  accounts: Accounts;
  transaction: TransactionJson;
  top: CallFrame;
  /** The transaction's storage reads and writes. Contracts are named by the EVM addresses that clients know. */
  changes: MirrorContractResult['state_changes'];
  effects: LedgerEffects;
}

export const changed = (from: string, to: string): Delta => (from === to ? '=' : { '*': { from, to } });
const increased = (from: bigint, by: bigint): Delta => changed(quantity(from), quantity(from + by));

export const hasChanged = ({ balance, code, nonce, storage }: AccountDiff): boolean =>
  [balance, code, nonce, ...Object.values(storage)].some((delta) => delta !== '=');

/** Lists the inner creations that no revert undid. Each raised its creator's nonce, even if the creation failed. */
function creationsIn({ error, calls = [] }: CallFrame): CallFrame[] {
  return error === undefined
    ? calls.flatMap((call) => [...(isCreation(call) ? [call] : []), ...creationsIn(call)])
    : [];
}

/** Whether a contract has been deleted. A mirror node either marks such a contract, or no longer knows its address. */
async function isDeleted(mirror: MirrorNodeClient, address: string): Promise<boolean> {
  const account = await mirror.account(address);
  return account === null || account.deleted === true;
}

/**
 * Builds the `stateDiff` of `trace_replayTransaction`. The transaction's own records say what changed and by how much,
 * so an account's earlier state is read from the mirror node only for the values that did change.
 */
export async function stateDiff(subject: Subject): Promise<Record<string, AccountDiff>> {
  const { mirror, accounts, transaction, top, changes, effects } = subject;
  const creations = creationsIn(top);
  const deployed = new Set([top, ...creations].flatMap((frame) => (isCreation(frame) ? (frame.to ?? []) : [])));
  const writes = changes.flatMap(({ address, slot, value_read: from, value_written: to }) =>
    top.error === undefined && to !== null && to !== from ? [{ address, slot, from, to }] : [],
  );
  const writesOf = (address: string): typeof writes => writes.filter((write) => write.address === address);
  const creationsBy = (address: string): bigint => BigInt(creations.filter(({ from }) => from === address).length);

  const changeOf = (address: string): bigint => effects.accounts.get(address)?.changeWeibars ?? 0n;
  const updatedSlots = (address: string): AccountDiff['storage'] =>
    Object.fromEntries(writesOf(address).map(({ slot, from, to }) => [slot, changed(from, to)]));
  const newAccount = (address: string, { code, nonce }: { code: string; nonce: string }): AccountDiff => ({
    balance: { '+': quantity(changeOf(address)) },
    code: { '+': code },
    nonce: { '+': nonce },
    storage: Object.fromEntries(writesOf(address).map(({ slot, to }) => [slot, { '+': to }])),
  });

  async function nonceOf(address: string): Promise<Delta> {
    // A native Hedera transaction has no Ethereum signature, and uses no nonce.
    if (address === top.from) return transaction.r === '0x0' ? '=' : increased(BigInt(String(transaction.nonce)), 1n);
    const count = creationsBy(address);
    if (count === 0n) return '=';
    const [before, after] = await Promise.all([
      accounts.nonce(address, effects.beforeNanos),
      accounts.nonce(address, effects.afterNanos),
    ]);
    // A mirror node may know only a contract's current nonce. Report its numbers only if they agree with the trace.
    return after - before === count ? increased(before, count) : '=';
  }

  async function diffOfAccount(address: string): Promise<AccountDiff> {
    const change = changeOf(address);
    const [before, nonce] = await Promise.all([
      change === 0n ? undefined : accounts.balance(address, effects.beforeNanos),
      nonceOf(address),
    ]);
    const isNew = before === 0n && !(await accounts.exists(address, effects.beforeNanos));
    if (isNew) return newAccount(address, { code: '0x', nonce: '0x0' });
    const balance = before === undefined ? '=' : increased(before, change);
    return { balance, code: '=', nonce, storage: updatedSlots(address) };
  }

  async function diffOfDeployed(address: string): Promise<AccountDiff> {
    const [before, code] = await Promise.all([
      accounts.balance(address, effects.beforeNanos),
      accounts.code(address, effects.afterNanos),
    ]);
    const balance = increased(before, changeOf(address));
    // A contract that destroyed itself in the same transaction leaves nothing behind.
    const isGone = code === '0x' && (await isDeleted(mirror, address));
    if (isGone) return { balance, code: '=', nonce: '=', storage: {} };
    const nonce = quantity(1n + creationsBy(address));
    if (before === 0n) return newAccount(address, { code, nonce });
    // The address had received HBAR before the contract was deployed to it, so the account is not new.
    return { balance, code: changed('0x', code), nonce: changed('0x0', nonce), storage: updatedSlots(address) };
  }

  const addresses = new Set([...addressesIn(top), ...partiesTo(effects), ...writes.map(({ address }) => address)]);
  const diffs = await mapPaced(
    [...addresses].sort(),
    async (address) => [address, await (deployed.has(address) ? diffOfDeployed : diffOfAccount)(address)] as const,
    4,
  );
  return Object.fromEntries(diffs.filter(([, diff]) => hasChanged(diff)));
}
