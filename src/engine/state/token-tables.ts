import type { TableKey } from './table-key.js';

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

export const ALL_TOKENS = { table: 'tokens', group: 0 } as const;
export const tokenKey = (token: number): TableKey<'tokens'> => ({ ...ALL_TOKENS, id: `${token}` });
export const nftKey = (token: number, serial: bigint): TableKey<'nfts'> => ({
  table: 'nfts',
  group: token,
  id: `${serial}`,
});

export function relationKey({ account, token }: Pick<Relation, 'account' | 'token'>): TableKey<'relations'> {
  return { table: 'relations', group: account, id: `${token}` };
}

export function allowanceKey({
  owner,
  spender,
  token,
}: Pick<Allowance, 'owner' | 'spender' | 'token'>): TableKey<'allowances'> {
  return { table: 'allowances', group: owner, id: `${spender} ${token}` };
}

export function ownerOf(nft: Nft, token: Token): number {
  return nft.owner ?? token.treasury;
}
