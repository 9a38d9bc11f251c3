// This folder stores Hedera's state. `State` holds the committed accounts, storage and tables. A `Draft` holds
// one transaction's uncommitted changes on top of a `State`. The rest of the engine reads and writes state only through
// a draft. A fork or a simulation also has a `StateSource`, which supplies whatever has not been written here.

import { type EntityRef, longZero, NANOS_PER_SECOND } from '../formats/encoding.js';
import { type Account, aliasesOf, canonicalAlias } from './account.js';
import { END_OF_TIME, getOrAdd, History } from './history.js';
import type { RowWrite } from './rows.js';
import type { StateSource } from './state-source.js';
import { Tables } from './tables.js';

export const TREASURY = 2;
export const FIRST_NODE = 3;
/** An administrator with most of the treasury's privileges. */
export const SYSTEM_ADMIN = 50;
export const FUNDING_ACCOUNT = 98;
export const REWARD_ACCOUNT = 800;
export const STAKING_ACCOUNTS = [REWARD_ACCOUNT, 801];
export const FEE_ACCOUNT = 802;
/** The highest system account number. The EVM refuses to send value to accounts up to and including this number. */
export const LAST_SYSTEM_ACCOUNT = 750;
export const AUTO_RENEW_SECONDS = 7_776_000;

/**
 * The ranges of account numbers that exist at Hedera's genesis. The gaps are reserved for system files and contracts.
 */
const GENESIS_RANGES = [
  [1, 100],
  [200, 349],
  [400, LAST_SYSTEM_ACCOUNT],
  [800, 802],
  [900, 1000],
] as const;

/** Returns the expiry time to report for an entity. The engine never actually expires an entity. */
export function expiryAfter(createdAt: bigint): bigint {
  return createdAt + BigInt(AUTO_RENEW_SECONDS) * NANOS_PER_SECOND;
}

/** One state change: a new version of an account, of a storage slot or of a row in a table. */
export type Write = { at: bigint } & (
  { account: Account } | { contract: number; slot: string; value: string } | RowWrite
);

/** A network's entities. Every version of them is kept, so they can be read as of any past time. */
export class State {
  nextNum = 1001;
  /** The number of consensus nodes. Their node ids count from 0, and their accounts from `FIRST_NODE`. */
  nodeCount = 1;
  /** Accounts by number. Hedera's empty reserved accounts are missing from this map until something writes to them. */
  readonly accounts = new Map<number, History<Account>>();
  /** Contract storage, by contract number and then by slot. Slots and values are 32-byte words in hex. */
  readonly storage = new Map<number, Map<string, History<string>>>();
  readonly tables = new Tables(this);
  readonly pendingRewards = new Map<number, bigint>();
  /** Every write so far, in consensus order. */
  readonly writes: Write[] = [];
  /** The number of the account that each alias names. Another account can take an alias after its holder is deleted. */
  readonly #aliases = new Map<string, History<number>>();

  /** `source` supplies whatever has not been written here. Replace it only while the state has no writes. */
  constructor(public source?: StateSource) {}

  write(write: Write): void {
    this.writes.push(write);
    if ('account' in write) {
      const { num } = write.account;
      // An account's aliases never change, so only its first version records them.
      for (const alias of this.accounts.has(num) ? [] : aliasesOf(write.account)) {
        getOrAdd(this.#aliases, alias, () => new History()).set(write.at, num);
      }
      getOrAdd(this.accounts, num, () => new History()).set(write.at, write.account);
    } else if ('table' in write) {
      this.tables.write(write.at, write);
    } else {
      const slots = getOrAdd(this.storage, write.contract, () => new Map());
      getOrAdd(slots, write.slot, () => new History()).set(write.at, write.value);
    }
  }

  /** Undoes all writes made after `time`. */
  rewind(time: bigint): void {
    for (let last = this.writes.at(-1); last && last.at > time; last = this.writes.at(-1)) {
      this.writes.pop();
      if ('account' in last) {
        dropNewest(this.accounts, last.account.num);
        if (this.accounts.has(last.account.num)) continue;
        for (const alias of aliasesOf(last.account)) dropNewest(this.#aliases, alias);
      } else if ('table' in last) {
        this.tables.undo(last);
      } else {
        dropNewest(this.storage.get(last.contract), last.slot);
      }
    }
  }

  /** Looks up an account or a contract as of time `at`. A deleted account is found by its number, but not by alias. */
  account(ref: EntityRef, at = END_OF_TIME): Account | undefined {
    if (typeof ref === 'number') {
      const written = this.accounts.get(ref)?.at(at)?.value;
      return written ?? (this.source ? this.source.account(ref) : this.#implicitGenesisAccount(ref, at));
    }
    const account = this.lastHolderOf(ref, at);
    return account?.deleted ? undefined : account;
  }

  /** Returns the account or contract that had an alias most recently as of time `at`, even if it has been deleted. */
  lastHolderOf(alias: string, at: bigint): Account | undefined {
    const name = canonicalAlias(alias);
    const num = this.#aliases.get(name)?.at(at)?.value ?? this.source?.account(name)?.num;
    return num === undefined ? undefined : this.account(num, at);
  }

  /** Returns a storage slot's value as of time `at`, or `undefined` if nothing was ever stored in the slot. */
  slot(contract: number, slot: string, at: bigint): string | undefined {
    return this.storage.get(contract)?.get(slot)?.at(at)?.value ?? this.source?.slot(contract, slot);
  }

  /** Returns all account numbers in ascending order, including those of genesis accounts that were never written to. */
  accountNumbers(): number[] {
    const genesis = GENESIS_RANGES.flatMap(([first, last]) =>
      Array.from({ length: last - first + 1 }, (_, i) => first + i),
    );
    return [...new Set([...genesis, ...this.accounts.keys()])].sort((a, b) => a - b);
  }

  /**
   * Builds the initial state of a reserved account (numbered up to 1000). Hedera starts with hundreds of these empty
   * accounts, so they are built on demand instead of being stored at startup.
   */
  #implicitGenesisAccount(num: number, at: bigint): Account | undefined {
    if (num > 1000 || !GENESIS_RANGES.some(([first, last]) => first <= num && num <= last)) return undefined;
    const treasury = this.accounts.get(TREASURY)?.first;
    if (!treasury || treasury.createdAt > at) return undefined;
    const key = STAKING_ACCOUNTS.includes(num) ? undefined : treasury.key;
    return { ...treasury, num, address: longZero(num), balance: 0n, key };
  }
}

function dropNewest<K, V>(histories: Map<K, History<V>> | undefined, key: K): void {
  if (!histories?.get(key)?.pop()) histories?.delete(key);
}
