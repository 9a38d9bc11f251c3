import type { proto } from '@hiero-ledger/proto';
import { type EntityRef, isLongZero, NANOS_PER_SECOND } from './encoding.js';
import { END_OF_TIME, getOrAdd, History } from './history.js';

export const TREASURY = 2;
export const FIRST_NODE = 3;
export const FUNDING_ACCOUNT = 98;
export const REWARD_ACCOUNT = 800;
export const FEE_ACCOUNT = 802;
export const AUTO_RENEW_SECONDS = 7_776_000;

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
  /** Absent for hollow accounts and contracts. */
  readonly key?: proto.IKey;
  readonly receiverSigRequired: boolean;
  readonly memo: string;
  readonly contract?: Contract;
  /** The address whose code an account runs, by EIP-7702. */
  readonly delegation?: string;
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

/** A new version of an account, or of a slot. */
export type Write = { at: bigint } & ({ account: Account } | { contract: number; slot: string; value: string });

/** The ledger's entities. Accounts and storage keep their whole history, so that any past moment can be read. */
export class State {
  nextNum = 1001;
  /** In the order of their numbers. */
  readonly accounts = new Map<number, History<Account>>();
  readonly aliases = new Map<string, number>();
  /** By contract and slot; slots and values are 32-byte words in hex. */
  readonly storage = new Map<number, Map<string, History<string>>>();
  readonly files = new Map<number, HederaFile>();
  /** When each token was made. */
  readonly tokens = new Map<number, bigint>();
  readonly pendingRewards = new Map<number, bigint>();

  /** In consensus order. */
  readonly writes: Write[] = [];

  write(write: Write): void {
    this.writes.push(write);
    if ('account' in write) {
      const { num, address } = write.account;
      getOrAdd(this.accounts, num, () => new History()).set(write.at, write.account);
      if (!isLongZero(address)) this.aliases.set(address, num);
    } else {
      const slots = getOrAdd(this.storage, write.contract, () => new Map());
      getOrAdd(slots, write.slot, () => new History()).set(write.at, write.value);
    }
  }

  /** Undoes the writes after `time`. */
  rewind(time: bigint): void {
    for (let last = this.writes.at(-1); last && last.at > time; last = this.writes.at(-1)) {
      this.writes.pop();
      if (!('account' in last)) {
        const slots = this.storage.get(last.contract);
        if (!slots?.get(last.slot)?.pop()) slots?.delete(last.slot);
      } else if (!this.accounts.get(last.account.num)?.pop()) {
        this.accounts.delete(last.account.num);
        this.aliases.delete(last.account.address);
      }
    }
  }

  historyOf(ref: EntityRef): History<Account> | undefined {
    return this.accounts.get(typeof ref === 'number' ? ref : (this.aliases.get(ref) ?? -1));
  }

  account(ref: EntityRef, at = END_OF_TIME): Account | undefined {
    return this.historyOf(ref)?.at(at)?.value;
  }

  hasToken(ref: EntityRef, at: bigint): boolean {
    return typeof ref === 'number' && (this.tokens.get(ref) ?? END_OF_TIME) <= at;
  }
}
