import { associationLimitOf } from '../state/account.js';
import { relationKey, type Token, tokenKey } from '../state/token-tables.js';
import { adjust } from './balances.js';
import { ensure, ensureWellFormed, type Operation } from './operation.js';

export const MAX_AUTOMATIC_ASSOCIATIONS = 5000;

/**
 * Associates an account with a token (opts it in to holding the token), without any checks. The token's treasury
 * account always starts unfrozen and with KYC granted.
 */
export function relate(op: Operation, account: number, token: Token, { automatic = false } = {}): void {
  const exempt = account === token.treasury;
  const relation = { account, token: token.num, createdAt: op.draft.at, balance: 0n, automatic };
  const frozen = !exempt && token.freezeDefault && token.keys.freeze !== undefined;
  op.draft.put(relationKey(relation), { ...relation, frozen, kycGranted: exempt || !token.keys.kyc });
}

export function isAssociated(op: Pick<Operation, 'draft'>, account: number, token: number): boolean {
  return op.draft.row(relationKey({ account, token })) !== undefined;
}

/** Returns whether the account is the treasury of any token that has not been deleted. */
export function isTreasury({ draft }: Pick<Operation, 'draft'>, account: number): boolean {
  const tokens = draft.rows('relations', account).map(({ token }) => draft.row(tokenKey(token)));
  return tokens.some((token) => token?.treasury === account && !token.deleted);
}

export function associate(op: Operation, account: number, tokens: number[]): void {
  ensureWellFormed(new Set(tokens).size === tokens.length, 'TOKEN_ID_REPEATED_IN_TOKEN_LIST');
  op.requireSignature(account);
  for (const token of tokens.toSorted((a, b) => a - b).map((num) => op.token(num))) {
    ensure(!isAssociated(op, account, token.num), 'TOKEN_ALREADY_ASSOCIATED_TO_ACCOUNT');
    relate(op, account, token);
  }
  op.effects.entity = account;
}

export function dissociate(op: Operation, account: number, tokens: number[]): void {
  ensureWellFormed(new Set(tokens).size === tokens.length, 'TOKEN_ID_REPEATED_IN_TOKEN_LIST');
  op.requireSignature(account);
  const holdings = tokens.map((num) => {
    const relation = op.relation(account, num, { mayBeFrozen: true });
    const token = op.anyToken(num);
    ensure(!token.paused, 'TOKEN_IS_PAUSED');
    return { relation, token };
  });
  for (const { relation, token } of holdings) {
    if (token.deleted) {
      // Dissociating from a deleted token discards the account's balance. The token's total supply is not reduced.
      if (!token.isNft) adjust(op, { token: token.num, account, amount: -relation.balance });
    } else {
      ensure(token.treasury !== account, 'ACCOUNT_IS_TREASURY');
      ensure(!relation.frozen, 'ACCOUNT_FROZEN_FOR_TOKEN');
      ensure(
        relation.balance === 0n,
        token.isNft ? 'ACCOUNT_STILL_OWNS_NFTS' : 'TRANSACTION_REQUIRES_ZERO_TOKEN_BALANCES',
      );
    }
    op.draft.put(relationKey(relation), null);
  }
  op.effects.entity = account;
}

/** Returns whether the account is associated with the token, or has a free slot for an automatic association. */
export function canReceive(op: Operation, account: number, token: number): boolean {
  const limit = associationLimitOf(op.account(account));
  return isAssociated(op, account, token) || limit < 0 || (limit > 0 && countAutomatic(op, account) < limit);
}

export function associateAutomatically(op: Operation, account: number, token: Token): void {
  if (isAssociated(op, account, token.num)) return;
  ensure(associationLimitOf(op.account(account)) !== 0, 'TOKEN_NOT_ASSOCIATED_TO_ACCOUNT');
  ensure(canReceive(op, account, token.num), 'NO_REMAINING_AUTOMATIC_ASSOCIATIONS');
  relate(op, account, token, { automatic: true });
  (op.effects.associations ??= []).push({ account, token: token.num });
}

/** Checks the range of a limit on automatic associations, in which -1 means "unlimited". */
export function checkAssociationLimit(limit: number): void {
  ensure(limit >= -1, 'INVALID_MAX_AUTO_ASSOCIATIONS');
  ensure(limit <= MAX_AUTOMATIC_ASSOCIATIONS, 'REQUESTED_NUM_AUTOMATIC_ASSOCIATIONS_EXCEEDS_ASSOCIATION_LIMIT');
}

export function setAssociationLimit(op: Operation, account: number, limit: number): void {
  checkAssociationLimit(limit);
  const { num } = op.account(account);
  ensure(limit < 0 || limit >= countAutomatic(op, num), 'EXISTING_AUTOMATIC_ASSOCIATIONS_EXCEED_GIVEN_LIMIT');
  op.draft.update(account, { maxAssociations: limit });
}

export function countAutomatic({ draft }: Operation, account: number): number {
  return draft.rows('relations', account).filter(({ automatic }) => automatic).length;
}
