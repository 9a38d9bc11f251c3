import { getOrAdd, History, type Version } from './history.js';

/** Stands for HBAR where a token's number would. */
export const HBAR = 0;

/** In the order of their bits in a contract's `keyType`. */
export const KEY_ROLES = ['admin', 'kyc', 'freeze', 'wipe', 'supply', 'feeSchedule', 'pause', 'metadata'] as const;
export type KeyRole = (typeof KEY_ROLES)[number];

export interface Price {
  amount: bigint;
  token: number;
}

export interface Fraction {
  numerator: bigint;
  denominator: bigint;
}

export type CustomFee = { collector: number; allCollectorsExempt: boolean } & (
  | ({ type: 'fixed' } & Price)
  /** A maximum of 0 is none. With `netOfTransfers` the sender pays, and otherwise the receivers. */
  | ({ type: 'fractional'; minimum: bigint; maximum: bigint; netOfTransfers: boolean } & Fraction)
  | ({ type: 'royalty'; fallback?: Price } & Fraction)
);

export interface Token {
  num: number;
  createdAt: bigint;
  isNft: boolean;
  name: string;
  symbol: string;
  memo: string;
  metadata: Uint8Array;
  decimals: number;
  treasury: number;
  /** Each in its protobuf encoding. */
  keys: Partial<Record<KeyRole, Uint8Array>>;
  initialSupply: bigint;
  supply: bigint;
  /** 0 is no limit. */
  maxSupply: bigint;
  lastSerial: bigint;
  freezeDefault: boolean;
  paused: boolean;
  deleted: boolean;
  expirySeconds: bigint;
  autoRenewAccount?: number;
  autoRenewSeconds?: bigint;
  fees: CustomFee[];
  feesSetAt: bigint;
}

/** An account's association with a token. The balance of an NFT is how many it holds. */
export interface Relation {
  account: number;
  token: number;
  createdAt: bigint;
  balance: bigint;
  frozen: boolean;
  kycGranted: boolean;
  automatic: boolean;
}

export interface Nft {
  token: number;
  serial: bigint;
  createdAt: bigint;
  metadata: Uint8Array;
  /** Absent while the treasury has it, so that it passes to a new treasury unwritten. */
  owner?: number;
  spender?: number;
  delegatingSpender?: number;
  /** Burnt or wiped. Only the mirror remembers it. */
  deleted?: boolean;
}

/** For HBAR, a fungible token, or all of an owner's NFTs of one token. The last has no amounts. */
export interface Allowance {
  owner: number;
  spender: number;
  token: number;
  amount: bigint;
  granted: bigint;
  grantedAt: bigint;
}

export interface Rows {
  tokens: Token;
  relations: Relation;
  nfts: Nft;
  allowances: Allowance;
}

/** Rows are grouped by the entity that lists them, and named within their group. */
export interface RowKey<T extends keyof Rows = keyof Rows> {
  table: T;
  group: number;
  id: string;
}

/** A null row is a removed one. */
export type RowWrite = RowKey & { row: Rows[keyof Rows] | null };

export const ALL_TOKENS = { table: 'tokens', group: 0 } as const;
export const tokenKey = (token: number): RowKey<'tokens'> => ({ ...ALL_TOKENS, id: `${token}` });
export const nftKey = (token: number, serial: bigint): RowKey<'nfts'> => ({
  table: 'nfts',
  group: token,
  id: `${serial}`,
});

export function relationKey({ account, token }: Pick<Relation, 'account' | 'token'>): RowKey<'relations'> {
  return { table: 'relations', group: account, id: `${token}` };
}

export function allowanceKey({
  owner,
  spender,
  token,
}: Pick<Allowance, 'owner' | 'spender' | 'token'>): RowKey<'allowances'> {
  return { table: 'allowances', group: owner, id: `${spender} ${token}` };
}

export function ownerOf(nft: Nft, token: Token): number {
  return nft.owner ?? token.treasury;
}

type Group = Map<string, History<RowWrite['row']>>;

/** The token ledger's rows, each with its whole history. */
export class TokenTables {
  readonly #tables = new Map<keyof Rows, Map<number, Group>>();

  write(at: bigint, { table, group, id, row }: RowWrite): void {
    const groups = getOrAdd(this.#tables, table, () => new Map());
    const rows = getOrAdd(groups, group, () => new Map());
    getOrAdd(rows, id, () => new History()).set(at, row);
  }

  undo({ table, group, id }: RowKey): void {
    const rows = this.#tables.get(table)?.get(group);
    if (!rows?.get(id)?.pop()) rows?.delete(id);
  }

  version<T extends keyof Rows>({ table, group, id }: RowKey<T>, at: bigint): Version<Rows[T]> | undefined {
    const version = this.#tables.get(table)?.get(group)?.get(id)?.at(at);
    return version?.value ? (version as Version<Rows[T]>) : undefined;
  }

  row<T extends keyof Rows>(key: RowKey<T>, at: bigint): Rows[T] | undefined {
    return this.version(key, at)?.value;
  }

  /** A group's rows, or without one the whole table's. */
  rows<T extends keyof Rows>({ table, group }: { table: T; group?: number }, at: bigint): Rows[T][] {
    const groups = this.#tables.get(table);
    const chosen = group === undefined ? [...(groups?.values() ?? [])] : [groups?.get(group)];
    return chosen.flatMap((rows) =>
      [...(rows?.values() ?? [])].flatMap((history) => history.at(at)?.value ?? []),
    ) as Rows[T][];
  }
}
