import type { proto } from '@hiero-ledger/proto';
import { type EntityRef, isLongZero, longZero, NANOS_PER_SECOND } from './encoding.js';
import { END_OF_TIME, getOrAdd, History } from './history.js';
import { addressOfKey, keyOfAlias } from './keys.js';
import { type RowWrite, TokenTables } from './token-tables.js';

export const TREASURY = 2;
export const FIRST_NODE = 3;
export const FUNDING_ACCOUNT = 98;
export const REWARD_ACCOUNT = 800;
export const STAKING_ACCOUNTS = [REWARD_ACCOUNT, 801];
export const FEE_ACCOUNT = 802;
/** No value reaches an account up to this one through the EVM. */
export const LAST_SYSTEM_ACCOUNT = 750;
export const AUTO_RENEW_SECONDS = 7_776_000;

/** The accounts of Hedera's genesis. The gaps are kept for system files and contracts. */
const GENESIS_RANGES = [
  [1, 100],
  [200, 349],
  [400, LAST_SYSTEM_ACCOUNT],
  [800, 802],
  [900, 1000],
] as const;

/** Nothing expires on the devnet, but every entity states when it would. */
export function expiryAfter(createdAt: bigint): bigint {
  return createdAt + BigInt(AUTO_RENEW_SECONDS) * NANOS_PER_SECOND;
}

/** An account or a contract, at one time. */
export interface Account {
  readonly num: number;
  /** The alias, or without one the long-zero address. */
  readonly address: string;
  readonly createdAt: bigint;
  readonly balance: bigint;
  readonly nonce: bigint;
  /** Absent for hollow accounts, and for contracts without an admin key. */
  readonly key?: proto.IKey;
  readonly receiverSigRequired: boolean;
  readonly memo: string;
  readonly contract?: Contract;
  /** The address whose code an account runs, by EIP-7702. */
  readonly delegation?: string;
  /** The public key, as protobuf in hex, to which a transfer was sent to make this account. */
  readonly alias?: string;
  /** Slots for automatic token associations. Absent or -1: no limit. */
  readonly maxAssociations?: number;
  readonly usedAssociations?: number;
  readonly deleted?: boolean;
}

export function isDeleted({ deleted, contract }: Account): boolean {
  return deleted ?? contract?.deleted ?? false;
}

export function associationLimitOf({ num, maxAssociations }: Account): number {
  return maxAssociations ?? (num <= 1000 ? 0 : -1);
}

/** The names of an account besides its number. */
export function aliasesOf({ address, alias }: Account): string[] {
  if (!isLongZero(address)) return [address];
  return alias === undefined ? [] : [alias];
}

/** An ECDSA key names the account that has its address. */
export function canonicalAlias(alias: string): string {
  const key = alias.length === 42 ? undefined : keyOfAlias(alias)?.ECDSASecp256k1;
  return key ? addressOfKey(key) : alias;
}

interface Contract {
  readonly initCode: Uint8Array;
  readonly code: Uint8Array;
  readonly codeHash?: Uint8Array;
  readonly deleted?: boolean;
}

export interface HederaFile {
  contents: Buffer;
  keys: proto.IKey[];
  memo: string;
  expiresAt: bigint;
  deleted: boolean;
}

/** A new version of an account, a slot or a row of the token ledger. */
export type Write = { at: bigint } & (
  { account: Account } | { contract: number; slot: string; value: string } | RowWrite
);

/** The ledger's entities. Accounts and storage keep their whole history, so that any past moment can be read. */
export class State {
  nextNum = 1001;
  /** Of the genesis accounts, only those that were ever written. */
  readonly accounts = new Map<number, History<Account>>();
  readonly aliases = new Map<string, number>();
  /** By contract and slot; slots and values are 32-byte words in hex. */
  readonly storage = new Map<number, Map<string, History<string>>>();
  readonly files = new Map<number, HederaFile>();
  readonly tokens = new TokenTables();
  readonly pendingRewards = new Map<number, bigint>();

  /** In consensus order. */
  readonly writes: Write[] = [];

  write(write: Write): void {
    this.writes.push(write);
    if ('account' in write) {
      const { num } = write.account;
      getOrAdd(this.accounts, num, () => new History()).set(write.at, write.account);
      for (const alias of aliasesOf(write.account)) this.aliases.set(alias, num);
    } else if ('table' in write) {
      this.tokens.write(write.at, write);
    } else {
      const slots = getOrAdd(this.storage, write.contract, () => new Map());
      getOrAdd(slots, write.slot, () => new History()).set(write.at, write.value);
    }
  }

  /** Undoes the writes after `time`. */
  rewind(time: bigint): void {
    for (let last = this.writes.at(-1); last && last.at > time; last = this.writes.at(-1)) {
      this.writes.pop();
      if ('table' in last) this.tokens.undo(last);
      else if (!('account' in last)) {
        const slots = this.storage.get(last.contract);
        if (!slots?.get(last.slot)?.pop()) slots?.delete(last.slot);
      } else if (!this.accounts.get(last.account.num)?.pop()) {
        this.accounts.delete(last.account.num);
        for (const alias of aliasesOf(last.account)) this.aliases.delete(alias);
      }
    }
  }

  historyOf(ref: EntityRef): History<Account> | undefined {
    return this.accounts.get(typeof ref === 'number' ? ref : (this.aliases.get(canonicalAlias(ref)) ?? -1));
  }

  account(ref: EntityRef, at = END_OF_TIME): Account | undefined {
    return this.historyOf(ref)?.at(at)?.value ?? (typeof ref === 'number' ? this.#unwritten(ref, at) : undefined);
  }

  /** In order. */
  accountNumbers(): number[] {
    const genesis = GENESIS_RANGES.flatMap(([first, last]) =>
      Array.from({ length: last - first + 1 }, (_, i) => first + i),
    );
    return [...new Set([...genesis, ...this.accounts.keys()])].sort((a, b) => a - b);
  }

  /** Hundreds of genesis accounts are empty clones of the treasury. To write them would slow every start. */
  #unwritten(num: number, at: bigint): Account | undefined {
    if (num > 1000 || !GENESIS_RANGES.some(([first, last]) => first <= num && num <= last)) return undefined;
    const treasury = this.accounts.get(TREASURY)?.first;
    if (!treasury || treasury.createdAt > at) return undefined;
    const key = STAKING_ACCOUNTS.includes(num) ? undefined : treasury.key;
    return { ...treasury, num, address: longZero(num), balance: 0n, key };
  }
}
