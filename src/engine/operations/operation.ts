// This folder implements Hedera's rules for transfers, allowances and tokens. Native transactions and system contracts
// both use these rules. Each rule is a function that takes an `Operation`, makes uncommitted changes through it, and
// throws a `Refusal` if a check fails. `attempt` runs a rule, and rolls back its changes on failure.

import type { proto } from '@hiero-ledger/proto';
import type { Effects } from '../effects.js';
import { decodeKey, isRemoval, isSameKey, isValidKey } from '../formats/keys.js';
import { toContractId } from '../formats/protobuf.js';
import type { Draft } from '../state/draft.js';
import { type Account, isDeleted } from '../state/account.js';
import { STAKING_ACCOUNTS } from '../state/state.js';
import {
  type KeyRole,
  type Nft,
  nftKey,
  type Relation,
  relationKey,
  type Token,
  tokenKey,
} from '../state/token-tables.js';
import type { Status } from '../status.js';

export const MAX_INT64 = 2n ** 63n - 1n;

export const NO_KEY: Record<KeyRole, Status> = {
  admin: 'TOKEN_IS_IMMUTABLE',
  kyc: 'TOKEN_HAS_NO_KYC_KEY',
  freeze: 'TOKEN_HAS_NO_FREEZE_KEY',
  wipe: 'TOKEN_HAS_NO_WIPE_KEY',
  supply: 'TOKEN_HAS_NO_SUPPLY_KEY',
  feeSchedule: 'TOKEN_HAS_NO_FEE_SCHEDULE_KEY',
  pause: 'TOKEN_HAS_NO_PAUSE_KEY',
  metadata: 'TOKEN_HAS_NO_METADATA_KEY',
};

/** Thrown to abort an operation with a Hedera status. `attempt` catches the error and returns the status. */
export class Refusal extends Error {
  constructor(
    readonly status: Status,
    /** True if the failure can be detected without reading the state, so a node's precheck reports it. */
    readonly malformed = false,
  ) {
    super(status);
  }
}

export function ensure(condition: unknown, status: Status): asserts condition {
  if (!condition) throw new Refusal(status);
}

/**
 * Like `ensure`, for a check that needs no chain state. A node reports such a failure as soon as it receives the
 * transaction. Run these checks first in an operation, because the node sees only the first failure.
 */
export function ensureWellFormed(condition: unknown, status: Status): asserts condition {
  if (!condition) throw new Refusal(status, true);
}

/** Describes who authorized an operation: either the signers of a transaction, or the caller of a system contract. */
export interface Authority {
  payer: number;
  meets(key: proto.IKey): boolean;
  /** Returns whether the ECDSA key that has this EVM address has signed. */
  signedFor?(address: string): boolean;
  /**
   * Called once a rule has found all the accounts that must sign, whether or not they have signed. `hollowSigners` are
   * those that have no key yet. The payer is not among them.
   */
  onSignersFound?(hollowSigners: Account[]): void;
  /**
   * Charges the payer for an account or a token association that a transfer is about to create, or for one receiver of
   * an airdrop. Undefined for a system contract, which charges for these in its own way.
   */
  payFor?(kind: 'CRYPTOCREATEACCOUNT' | 'TOKENASSOCIATE' | 'AIRDROP'): void;
}

/**
 * Returns the key that controls an account. A contract without an admin key is controlled by its own contract id.
 * Returns `undefined` for an account that was created by a transfer and has no key yet (a hollow account).
 */
export function keyOf(account: Account): proto.IKey | undefined {
  return account.key ?? (account.contract && { contractID: toContractId(account.num) });
}

/**
 * The context of one change to accounts or tokens, whether it comes from a Hedera transaction or from a system
 * contract. Provides the lookups and signature checks that all operations share. A failed check throws a `Refusal`.
 */
export class Operation {
  readonly effects: Effects = {};
  readonly #hollowSigners = new Map<number, Account>();

  constructor(
    readonly draft: Draft,
    readonly authority: Authority,
  ) {}

  account(num: number, missing: Status = 'INVALID_ACCOUNT_ID'): Account {
    const account = this.draft.find(num);
    ensure(account, missing);
    ensure(!isDeleted(account), missing === 'INVALID_ACCOUNT_ID' ? 'ACCOUNT_DELETED' : missing);
    return account;
  }

  /** Returns a token, even if the token is deleted or paused. */
  anyToken(num: number): Token {
    const token = this.draft.row(tokenKey(num));
    ensure(token, 'INVALID_TOKEN_ID');
    return token;
  }

  token(num: number, { mayBePaused = false } = {}): Token {
    const token = this.anyToken(num);
    ensure(!token.deleted, 'TOKEN_WAS_DELETED');
    ensure(mayBePaused || !token.paused, 'TOKEN_IS_PAUSED');
    return token;
  }

  /**
   * Returns a token, after checking that its key for `role` (such as `supply`, for minting) exists and has signed.
   * `afterSignature` is for extra checks that Hedera makes after the signature, but before it checks whether the token
   * is paused or deleted.
   */
  tokenAuthorizedBy(
    role: KeyRole,
    num: number,
    options: { mayBePaused?: boolean; afterSignature?(): void } = {},
  ): Token {
    const key = this.anyToken(num).keys[role];
    this.requireAll([!key || this.hasTokenKey(key)]);
    options.afterSignature?.();
    const token = this.token(num, options);
    ensure(key, NO_KEY[role]);
    return token;
  }

  updateToken(num: number, fields: Partial<Token>): void {
    this.draft.put(tokenKey(num), { ...this.anyToken(num), ...fields });
  }

  relation(account: number, token: number, { mayBeFrozen = false } = {}): Relation {
    const relation = this.draft.row(relationKey({ account, token }));
    ensure(relation, 'TOKEN_NOT_ASSOCIATED_TO_ACCOUNT');
    ensure(mayBeFrozen || !relation.frozen, 'ACCOUNT_FROZEN_FOR_TOKEN');
    return relation;
  }

  /**
   * Returns an account's association with a token, after checking that the account is not frozen and has been granted
   * KYC.
   */
  transferableRelation(account: number, token: number): Relation {
    const relation = this.relation(account, token);
    ensure(relation.kycGranted, 'ACCOUNT_KYC_NOT_GRANTED_FOR_TOKEN');
    return relation;
  }

  nft(token: number, serial: bigint, missing: Status = 'INVALID_NFT_ID'): Nft {
    const nft = this.draft.row(nftKey(token, serial));
    ensure(nft && !nft.deleted, missing);
    return nft;
  }

  /**
   * Returns whether a key has authorized this operation. The account that pays for the operation has signed it, so that
   * account's key always counts, unless the account is a contract.
   */
  hasKey(key: proto.IKey): boolean {
    const payer = this.draft.find(this.authority.payer);
    const own = payer?.key && !payer.contract && isSameKey(payer.key, key);
    return own === true || this.authority.meets(key);
  }

  /** Like `hasKey`, for one of a token's stored keys. Hedera asks for no signature if that key is an empty list. */
  hasTokenKey(stored: Uint8Array): boolean {
    const key = decodeKey(stored);
    return isRemoval(key) || this.hasKey(key);
  }

  hasSigned(account: Account): boolean {
    if (account.num === this.authority.payer) return true;
    const key = keyOf(account);
    if (key) return this.hasKey(key);
    this.#hollowSigners.set(account.num, account);
    return this.authority.signedFor?.(account.address) ?? false;
  }

  requireKey(key: proto.IKey): void {
    this.requireAll([this.hasKey(key)]);
  }

  /**
   * Returns whether an account has signed, even if it is deleted. Fails with `missing` if there is no such account, or
   * if the account can never sign.
   */
  isSignedBy(num: number, missing: Status = 'INVALID_ACCOUNT_ID'): boolean {
    const account = this.draft.find(num);
    ensure(account && !STAKING_ACCOUNTS.includes(num), missing);
    return this.hasSigned(account);
  }

  /** Returns whether a new key has signed. A malformed key counts as signed, because a later check refuses it. */
  isSignedByNewKey(key: proto.IKey | null | undefined): boolean {
    return !key || !isValidKey(key) || this.hasKey(key);
  }

  /**
   * Fails unless every signature is present. Hedera looks up all signers before it verifies any signature, so an
   * unknown account is reported before a missing signature. To get that order, pass the results of all lookups to one
   * call.
   *
   * A transaction's rule must call this even if it needs no signature, because a payer that has no key yet gets its key
   * only then. A rule for a transaction that can be scheduled must call this exactly once: to learn who must sign, a
   * schedule runs the rule only up to this call.
   */
  requireAll(signed: boolean[]): void {
    this.authority.onSignersFound?.([...this.#hollowSigners.values()]);
    ensure(signed.every(Boolean), 'INVALID_SIGNATURE');
  }

  /** Checks that the account exists, has signed and is not deleted, and returns the account. */
  requireSignature(num: number, missing?: Status): Account {
    this.requireAll([this.isSignedBy(num, missing)]);
    return this.account(num, missing);
  }
}

export interface Attempt {
  status: Status;
  effects: Effects;
  malformed?: boolean;
}

/**
 * Runs an operation atomically. If `rule` throws a `Refusal`, its changes are rolled back and the status is returned.
 */
export function attempt(draft: Draft, authority: Authority, rule: (operation: Operation) => void): Attempt {
  const operation = new Operation(draft, authority);
  const mark = draft.mark();
  try {
    rule(operation);
    return { status: 'SUCCESS', effects: operation.effects };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    draft.rollBack(mark);
    return { status: error.status, effects: {}, malformed: error.malformed };
  }
}
