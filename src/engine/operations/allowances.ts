import type { Approval } from '../effects.js';
import { type Allowance, allowanceKey, HBAR, type Nft, nftKey, ownerOf, type Token } from '../state/token-tables.js';
import { ensure, ensureWellFormed, type Operation } from './operation.js';

const MAX_PER_TRANSACTION = 20;
const MAX_PER_OWNER = 100;
const INVALID_OWNER = 'INVALID_ALLOWANCE_OWNER_ID';
const INVALID_SERIAL = 'INVALID_TOKEN_NFT_SERIAL_NUMBER';

type Parties = Pick<Allowance, 'owner' | 'spender' | 'token'>;

interface AmountGrant extends Parties {
  amount: bigint;
}

interface NftGrant extends Parties {
  serials: bigint[];
  forAll?: boolean;
  /**
   * Set when someone other than the owner grants the approval. This account must itself be approved for all of the
   * owner's NFTs.
   */
  delegatingSpender?: number;
}

interface Grants {
  /** Allowances for HBAR or fungible tokens. An amount of 0 removes the allowance. */
  amounts?: AmountGrant[];
  nfts?: NftGrant[];
}

export function approve(op: Operation, { amounts = [], nfts = [] }: Grants): void {
  const count = nfts.reduce((sum, { serials }) => sum + (serials.length || 1), amounts.length);
  ensureWellFormed(count > 0, 'EMPTY_ALLOWANCES');
  ensureWellFormed(
    amounts.every(({ amount }) => amount >= 0n),
    'NEGATIVE_ALLOWANCE_AMOUNT',
  );
  op.requireAll([
    ...amounts.map(({ owner }) => op.isSignedBy(owner, INVALID_OWNER)),
    ...nfts.map(({ owner, forAll, delegatingSpender }) =>
      forAll || delegatingSpender === undefined
        ? op.isSignedBy(owner, INVALID_OWNER)
        : op.isSignedBy(delegatingSpender, 'INVALID_DELEGATING_SPENDER'),
    ),
  ]);
  ensure(count <= MAX_PER_TRANSACTION, 'MAX_ALLOWANCES_EXCEEDED');
  // Check all grants before applying any, so that a grant cannot rely on an earlier one in the same transaction.
  for (const grant of amounts) checkAmountGrant(op, grant);
  for (const grant of nfts) checkNftGrant(op, grant);
  for (const grant of amounts) approveAmount(op, grant);
  for (const grant of nfts) approveNfts(op, grant);
}

export function removeNftApprovals(
  op: Operation,
  removals: { owner: number; token: number; serials: bigint[] }[],
): void {
  ensureWellFormed(removals.length > 0 && removals.every(({ serials }) => serials.length > 0), 'EMPTY_ALLOWANCES');
  // A spender that is approved for all of an owner's NFTs may remove the approvals of single NFTs without the owner.
  const spender = op.authority.payer;
  op.requireAll(
    removals.map(
      ({ owner, token }) => op.isSignedBy(owner, INVALID_OWNER) || isApprovedForAll(op, { owner, spender, token }),
    ),
  );
  ensure(removals.flatMap(({ serials }) => serials).length <= MAX_PER_TRANSACTION, 'MAX_ALLOWANCES_EXCEEDED');
  for (const { owner, token: num, serials } of removals) {
    const token = nftToken(op, num);
    op.account(owner, INVALID_OWNER);
    op.relation(owner, num, { mayBeFrozen: true });
    for (const serial of serials) setSpender(op, token, { owner, serial });
  }
}

export function isApprovedForAll({ draft }: Pick<Operation, 'draft'>, parties: Parties): boolean {
  return draft.row(allowanceKey(parties)) !== undefined;
}

/**
 * Deducts `amount` from the allowance that `owner` has granted to the spender, which is the account that pays for the
 * operation.
 */
export function spendAllowance(op: Operation, source: Omit<Parties, 'spender'>, amount: bigint): void {
  const allowance = requireAllowance(op, source, amount);
  const left = allowance.amount - amount;
  op.draft.put(allowanceKey(allowance), left === 0n ? null : { ...allowance, amount: left });
}

/** Returns the allowance that `owner` has granted to the operation's payer, after checking that it covers `amount`. */
export function requireAllowance(op: Operation, { owner, token }: Omit<Parties, 'spender'>, amount: bigint): Allowance {
  const allowance = op.draft.row(allowanceKey({ owner, spender: op.authority.payer, token }));
  ensure(allowance, 'SPENDER_DOES_NOT_HAVE_ALLOWANCE');
  ensure(amount <= allowance.amount, 'AMOUNT_EXCEEDS_ALLOWANCE');
  return allowance;
}

export function requireNftApproval(op: Operation, owner: number, nft: Nft): void {
  const spender = op.authority.payer;
  ensure(
    nft.spender === spender || isApprovedForAll(op, { owner, spender, token: nft.token }),
    'SPENDER_DOES_NOT_HAVE_ALLOWANCE',
  );
}

function checkAmountGrant(op: Operation, { owner, spender, token: num, amount }: AmountGrant): void {
  const token = num === HBAR ? undefined : op.token(num, { mayBePaused: true });
  op.account(owner, INVALID_OWNER);
  ensure(!token?.isNft, 'NFT_IN_FUNGIBLE_TOKEN_ALLOWANCES');
  if (amount > 0n) op.account(spender, 'INVALID_ALLOWANCE_SPENDER_ID');
  if (token) {
    ensure(token.maxSupply === 0n || amount <= token.maxSupply, 'AMOUNT_EXCEEDS_TOKEN_MAX_SUPPLY');
    op.relation(owner, num, { mayBeFrozen: true });
  } else ensure(spender !== owner, 'SPENDER_ACCOUNT_SAME_AS_OWNER');
}

function approveAmount(op: Operation, { owner, spender, token, amount }: AmountGrant): void {
  setAllowance(op, { owner, spender, token }, amount > 0n ? amount : undefined);
  if (token !== HBAR) recordApproval(op, { owner, spender, token, amount });
}

function checkNftGrant(op: Operation, { serials, forAll, delegatingSpender, ...parties }: NftGrant): void {
  const { owner, spender } = parties;
  const token = nftToken(op, parties.token);
  if (forAll || serials.length > 0) op.account(spender, 'INVALID_ALLOWANCE_SPENDER_ID');
  op.account(owner, INVALID_OWNER);
  ensure(spender !== owner, 'SPENDER_ACCOUNT_SAME_AS_OWNER');
  op.relation(owner, token.num, { mayBeFrozen: true });
  if (delegatingSpender !== undefined) {
    op.account(delegatingSpender, 'INVALID_DELEGATING_SPENDER');
    ensure(!forAll, 'DELEGATING_SPENDER_CANNOT_GRANT_APPROVE_FOR_ALL');
    const delegated = isApprovedForAll(op, { ...parties, spender: delegatingSpender });
    ensure(delegated, 'DELEGATING_SPENDER_DOES_NOT_HAVE_APPROVE_FOR_ALL');
  }
  for (const serial of serials) op.nft(token.num, serial, INVALID_SERIAL);
}

function approveNfts(op: Operation, { serials, forAll, delegatingSpender, ...parties }: NftGrant): void {
  const { owner, spender } = parties;
  const token = op.anyToken(parties.token);
  if (forAll !== undefined) {
    setAllowance(op, parties, forAll ? 0n : undefined);
    recordApproval(op, { ...parties, forAll });
  }
  for (const serial of serials) setSpender(op, token, { owner, serial, spender, delegatingSpender });
}

function nftToken(op: Operation, num: number): Token {
  const token = op.token(num, { mayBePaused: true });
  ensure(token.isNft, 'FUNGIBLE_TOKEN_IN_NFT_ALLOWANCES');
  return token;
}

function setSpender(
  op: Operation,
  token: Token,
  change: Pick<Nft, 'serial' | 'spender' | 'delegatingSpender'> & { owner: number },
): void {
  const { owner, serial, spender, delegatingSpender } = change;
  const nft = op.nft(token.num, serial, INVALID_SERIAL);
  ensure(ownerOf(nft, token) === owner, 'SENDER_DOES_NOT_OWN_NFT_SERIAL_NO');
  op.draft.put(nftKey(token.num, serial), { ...nft, spender, delegatingSpender });
  recordApproval(op, { owner, spender, token: token.num, serial });
}

/** Sets an allowance, or removes the allowance if `amount` is undefined. */
function setAllowance({ draft }: Operation, parties: Parties, amount?: bigint): void {
  draft.put(
    allowanceKey(parties),
    amount === undefined ? null : { ...parties, amount, granted: amount, grantedAt: draft.at },
  );
  ensure(draft.rows('allowances', parties.owner).length <= MAX_PER_OWNER, 'MAX_ALLOWANCES_EXCEEDED');
}

function recordApproval({ effects }: Operation, approval: Approval): void {
  (effects.approvals ??= []).push(approval);
}
