import type { proto } from '@hiero-ledger/proto';
import { isLongZero } from '../formats/encoding.js';
import { addressOfKey, keyOfAlias } from '../formats/keys.js';

/** One immutable version of an account or a contract. */
export interface Account {
  readonly num: number;
  /** The account's EVM address. If the account has none of its own, this is `num` padded with zeros to 20 bytes. */
  readonly address: string;
  readonly createdAt: bigint;
  readonly balance: bigint;
  readonly nonce: bigint;
  /**
   * Undefined for a contract without an admin key, and for a hollow account: one that was created by a transfer to its
   * address, and has not sent anything yet.
   */
  readonly key?: proto.IKey;
  readonly receiverSigRequired: boolean;
  readonly memo: string;
  readonly contract?: Contract;
  /** The address whose code this account runs under an EIP-7702 delegation. */
  readonly delegation?: string;
  /**
   * The public key by which the account can be looked up, as hex-encoded protobuf. Set if the account was created by a
   * transfer to that key.
   */
  readonly alias?: string;
  /**
   * The maximum number of automatic token associations, or -1 for no limit. See `associationLimitOf` for the default.
   */
  readonly maxAssociations?: number;
  /** When the account expires. See `expiryAfter` for the default. */
  readonly expirySeconds?: bigint;
  /** The period for which the account is renewed when it expires. The default is `AUTO_RENEW_SECONDS`. */
  readonly autoRenewSeconds?: bigint;
  /** The account that pays for a contract's renewal. */
  readonly autoRenewAccount?: number;
  /**
   * The account or the consensus node to which this account's HBAR is staked. `since` is the consensus time at which
   * the node was chosen.
   */
  readonly stakedTo?: { account: number } | { node: bigint; since?: bigint };
  readonly declinesReward?: boolean;
  readonly deleted?: boolean;
}

export function isDeleted({ deleted, contract }: Account): boolean {
  return deleted ?? contract?.deleted ?? false;
}

export function associationLimitOf({ num, maxAssociations }: Account): number {
  return maxAssociations ?? (num <= 1000 ? 0 : -1);
}

/** Returns the EVM address or public key, if any, by which an account can be looked up besides its number. */
export function aliasesOf({ address, alias }: Account): string[] {
  if (!isLongZero(address)) return [address];
  return alias === undefined ? [] : [alias];
}

/** Normalizes an alias for lookup. An ECDSA key alias becomes the key's EVM address, so both find the same account. */
export function canonicalAlias(alias: string): string {
  const key = alias.length === 42 ? undefined : keyOfAlias(alias)?.ECDSASecp256k1;
  return key ? addressOfKey(key) : alias;
}

interface Contract {
  readonly initCode: Uint8Array;
  readonly code: Uint8Array;
  readonly codeHash?: Uint8Array;
  /** The number of the file that held the init code, if the contract was deployed from a file. */
  readonly file?: number;
  /** The account that received the contract's HBAR, if a transaction deleted the contract. */
  readonly obtainer?: number;
  readonly deleted?: boolean;
}
