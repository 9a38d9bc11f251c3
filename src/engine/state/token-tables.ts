import { getOrAdd, History, type Version } from './history.js';

/** A placeholder that stands for HBAR wherever a token number is expected. */
export const HBAR = 0;

/**
 * The roles that a token's keys can have. Contracts name roles by a bit mask, `keyType`, whose bits are in this order.
 */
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
  /**
   * A fee that is a fraction of the amount transferred. A `maximum` of 0 means no maximum. The sender pays the fee if
   * `netOfTransfers` is set; otherwise the receivers pay.
   */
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
  /** The token's keys by role, each encoded as protobuf. */
  keys: Partial<Record<KeyRole, Uint8Array>>;
  initialSupply: bigint;
  supply: bigint;
  /** The maximum supply, or 0 for no limit. */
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

/**
 * An account's association with a token: the account has opted in to holding it. For an NFT collection, `balance` is
 * the number of NFTs that the account holds.
 */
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
  /**
   * The owner's account number. Undefined while the treasury holds the NFT, so that changing the token's treasury does
   * not require rewriting every NFT.
   */
  owner?: number;
  spender?: number;
  delegatingSpender?: number;
  /** True if the NFT was burned or wiped. The row is kept because the mirror still reports deleted NFTs. */
  deleted?: boolean;
}

/**
 * An allowance for HBAR, for a fungible token, or for all of an owner's NFTs of one token. In the NFT case, `amount`
 * and `granted` are 0.
 */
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

/**
 * The key of a row. `group` is the number of the entity under which the row is listed, such as the owner of an
 * allowance. `id` identifies the row within that group.
 */
export interface RowKey<T extends keyof Rows = keyof Rows> {
  table: T;
  group: number;
  id: string;
}

/** A write to one row. A `row` of `null` deletes the row. */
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

/** Stores tokens, associations, NFTs and allowances as rows, and keeps every version of each row. */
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

  /** Returns the rows of one group as of time `at`, or the rows of the whole table if `group` is omitted. */
  rows<T extends keyof Rows>({ table, group }: { table: T; group?: number }, at: bigint): Rows[T][] {
    const groups = this.#tables.get(table);
    const chosen = group === undefined ? [...(groups?.values() ?? [])] : [groups?.get(group)];
    return chosen.flatMap((rows) =>
      [...(rows?.values() ?? [])].flatMap((history) => history.at(at)?.value ?? []),
    ) as Rows[T][];
  }
}
