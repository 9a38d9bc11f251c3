import type { proto } from '@hiero-ledger/proto';
import type { Draft } from '../ledger/draft.js';
import { decodeKey, isSameKey } from '../ledger/keys.js';
import type { Effects, Status } from '../ledger/records.js';
import { type Account, isDeleted } from '../ledger/state.js';
import {
  type KeyRole,
  type Nft,
  nftKey,
  type Relation,
  relationKey,
  type Token,
  tokenKey,
} from '../ledger/token-tables.js';
import { toContractId } from '../wire.js';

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

/** Leaves an operation from any depth of its rules. `attempt` turns it into a returned status. */
export class Refusal extends Error {
  constructor(
    readonly status: Status,
    /** Whether it shows without the ledger's state, so that a node's precheck finds it. */
    readonly malformed = false,
  ) {
    super(status);
  }
}

export function ensure(condition: unknown, status: Status): asserts condition {
  if (!condition) throw new Refusal(status);
}

/** These checks come first in every operation. */
export function ensureWellFormed(condition: unknown, status: Status): asserts condition {
  if (!condition) throw new Refusal(status, true);
}

/** Who stands behind an operation: a transaction's signatures, or the contract that called. */
export interface Authority {
  payer: number;
  meets(key: proto.IKey): boolean;
  /** Whether the ECDSA key behind an address has signed. */
  signedFor?(address: string): boolean;
}

/** A contract without an admin key is its own key. A hollow account has none. */
export function keyOf(account: Account): proto.IKey | undefined {
  return account.key ?? (account.contract && { contractID: toContractId(account.num) });
}

/** One change to accounts and tokens, through whichever door it came, with the lookups that all its rules share. */
export class Operation {
  readonly effects: Effects = {};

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

  /** Even one that is deleted or paused. */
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

  /** A token whose key for this role exists and has signed. */
  tokenUnder(role: KeyRole, num: number, options?: { mayBePaused: boolean }): Token {
    const key = this.anyToken(num).keys[role];
    if (key) this.requireKey(decodeKey(key));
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

  /** A relation whose balance may change. */
  openRelation(account: number, token: number): Relation {
    const relation = this.relation(account, token);
    ensure(relation.kycGranted, 'ACCOUNT_KYC_NOT_GRANTED_FOR_TOKEN');
    return relation;
  }

  nft(token: number, serial: bigint, missing: Status = 'INVALID_NFT_ID'): Nft {
    const nft = this.draft.row(nftKey(token, serial));
    ensure(nft && !nft.deleted, missing);
    return nft;
  }

  /** The key of a payer that is no contract counts as given, in whatever role. */
  hasKey(key: proto.IKey): boolean {
    const payer = this.draft.find(this.authority.payer);
    const own = payer?.key && !payer.contract && isSameKey(payer.key, key);
    return own === true || this.authority.meets(key);
  }

  hasSigned(account: Account): boolean {
    if (account.num === this.authority.payer) return true;
    const key = keyOf(account);
    return key ? this.hasKey(key) : (this.authority.signedFor?.(account.address) ?? false);
  }

  requireKey(key: proto.IKey): void {
    ensure(this.hasKey(key), 'INVALID_SIGNATURE');
  }

  /** Gives the account. */
  requireSignature(num: number, missing?: Status): Account {
    const account = this.account(num, missing);
    ensure(this.hasSigned(account), 'INVALID_SIGNATURE');
    return account;
  }
}

export interface Attempt {
  status: Status;
  effects: Effects;
  malformed?: boolean;
}

/** Applies all of an operation, or none. */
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
