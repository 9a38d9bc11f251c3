import type { Extras } from '../fee-table.js';
import { type EntityRef, isLongZero } from '../formats/encoding.js';
import { addressOfKey, keyOfAlias } from '../formats/keys.js';
import type { Draft } from '../state/draft.js';
import { FEE_ACCOUNT, STAKING_ACCOUNTS } from '../state/state.js';
import { HBAR, nftKey, ownerOf, tokenKey } from '../state/token-tables.js';
import { requireNftApproval, spendAllowance } from './allowances.js';
import { associateAutomatically, isAssociated } from './associations.js';
import { adjust, moveNft } from './balances.js';
import { addChange, type Changes, withCustomFees } from './custom-fees.js';
import { ensure, ensureWellFormed, type Operation } from './operation.js';

const MAX_LINES = 10;

/**
 * One debit or credit in a transfer. A debit with `approval` works like ERC-20's `transferFrom`: it spends an allowance
 * from the debited account, so that account need not sign.
 */
export interface Line<Ref = EntityRef> {
  token: number;
  account: Ref;
  amount: bigint;
  approval?: boolean;
}

export interface NftLine<Ref = EntityRef> {
  token: number;
  serial: bigint;
  from: Ref;
  to: Ref;
  approval?: boolean;
}

export interface Transfers<Ref = EntityRef> {
  lines: Line<Ref>[];
  nfts: NftLine<Ref>[];
}

/**
 * Transfers HBAR, fungible tokens and NFTs in one operation, and charges the tokens' own fees. A credit to an address
 * or public key that has no account creates the account.
 */
export function transfer(op: Operation, given: Transfers): void {
  checkWellFormed(given);
  const { lines, nfts } = withAccounts(op, given);
  requireSigners(op, { lines, nfts });
  const hbarLines = lines.filter(({ token }) => token === HBAR).length;
  ensure(hbarLines <= MAX_LINES, 'TRANSFER_LIST_SIZE_LIMIT_EXCEEDED');
  ensure(lines.length - hbarLines <= MAX_LINES, 'TOKEN_TRANSFER_LIST_SIZE_LIMIT_EXCEEDED');
  ensure(nfts.length <= MAX_LINES, 'BATCH_SIZE_LIMIT_EXCEEDED');

  const changes: Changes = new Map();
  for (const line of lines) {
    const fungible = line.token === HBAR || !op.token(line.token).isNft;
    ensure(fungible, 'ACCOUNT_AMOUNT_TRANSFERS_ONLY_ALLOWED_FOR_FUNGIBLE_COMMON');
    // An owner that is not associated with (has not opted in to) the token cannot have granted an allowance. Report the
    // missing allowance here, or a later check would report the missing association instead.
    if (line.approval && line.amount < 0n && line.token !== HBAR && !isAssociated(op, line.account, line.token)) {
      spendAllowance(op, { owner: line.account, token: line.token }, -line.amount);
    }
    addChange(changes, line, line.amount);
  }
  for (const line of nfts) prepareNft(op, line);
  const approved = lines.filter(({ approval }) => approval);
  for (const [depth, level] of withCustomFees(op, changes, nfts).entries())
    apply(op, level, depth === 0 ? approved : []);
  for (const { token: num, serial, ...move } of nfts) {
    const [token, nft] = [op.token(num), op.nft(num, serial)];
    for (const account of [move.from, move.to]) op.transferableRelation(account, num);
    if (move.approval) requireNftApproval(op, move.from, nft);
    ensure(ownerOf(nft, token) === move.from, 'SENDER_DOES_NOT_OWN_NFT_SERIAL_NO');
    moveNft(op, token, nft, move);
  }
}

/** Returns the recipients that have no account yet. Each is an alias: an EVM address or a public key. */
export function unusedAliases(draft: Draft, { lines, nfts }: Transfers): string[] {
  const credited = [
    ...lines.filter(({ amount }) => amount > 0n).map(({ account }) => account),
    ...nfts.map(({ to }) => to),
  ];
  return [...new Set(credited)].filter((ref) => typeof ref === 'string').filter((ref) => !draft.find(ref));
}

export function hasCustomFees(draft: Draft, { lines, nfts }: Transfers): boolean {
  return [...lines, ...nfts].some(({ token }) => draft.row(tokenKey(token))?.fees.length);
}

/** Counts the accounts and tokens that the fee of a transfer or an airdrop depends on. */
export function transferExtras(draft: Draft, transfers: Transfers): Extras {
  const { lines, nfts } = transfers;
  const accounts = new Set([...lines.map(({ account }) => account), ...nfts.flatMap(({ from, to }) => [from, to])]);
  // Lines of the wrong type for their token are not counted, and a token that does not exist counts as fungible.
  const isNft = ({ token }: { token: number }): boolean => draft.row(tokenKey(token))?.isNft === true;
  const counted = { lines: lines.filter((line) => line.token !== HBAR && !isNft(line)), nfts: nfts.filter(isNft) };
  const tokenTypes = new Set(counted.lines.map(({ token }) => token)).size + counted.nfts.length;
  const surcharge = hasCustomFees(draft, counted) ? 'TOKEN_TRANSFER_BASE_CUSTOM_FEES' : 'TOKEN_TRANSFER_BASE';
  return { ACCOUNTS: accounts.size, TOKEN_TYPES: tokenTypes, [surcharge]: Math.min(tokenTypes, 1) };
}

function checkWellFormed({ lines, nfts }: Transfers): void {
  for (const token of new Set(lines.map((line) => line.token))) {
    const tokenLines = lines.filter((line) => line.token === token);
    const balanced = tokenLines.reduce((sum, { amount }) => sum + amount, 0n) === 0n;
    if (token === HBAR) ensureWellFormed(balanced, 'INVALID_ACCOUNT_AMOUNTS');
    // An account may appear twice in one token's transfers: once with `approval` (spending an allowance) and once
    // without.
    const names = tokenLines.map(
      ({ account, approval }) => `${account} ${token !== HBAR && approval ? 'approved' : ''}`,
    );
    ensureWellFormed(new Set(names).size === tokenLines.length, 'ACCOUNT_REPEATED_IN_ACCOUNT_AMOUNTS');
    ensureWellFormed(balanced, 'TRANSFERS_NOT_ZERO_SUM_FOR_TOKEN');
  }
  for (const { serial, from, to } of nfts) {
    ensureWellFormed(serial > 0n, 'INVALID_TOKEN_NFT_SERIAL_NUMBER');
    ensureWellFormed(from !== to, 'ACCOUNT_REPEATED_IN_ACCOUNT_AMOUNTS');
  }
}

function withAccounts(op: Operation, transfers: Transfers): Transfers<number> {
  const { draft } = op;
  for (const { token } of transfers.lines) if (token !== HBAR) op.anyToken(token);
  for (const { token } of transfers.nfts) op.anyToken(token);
  for (const alias of unusedAliases(draft, transfers)) {
    const key = keyOfAlias(alias);
    ensure(key ?? (alias.length === 42 && !isLongZero(alias)), 'INVALID_ALIAS_KEY');
    // A transfer may name the same new account twice, by public key and by EVM address. Create the account only once.
    if (draft.find(alias)) continue;
    if (!key) draft.createHollow(alias);
    else
      draft.create({
        key,
        alias,
        address: key.ECDSASecp256k1?.length ? addressOfKey(key.ECDSASecp256k1) : undefined,
        memo: 'auto-created account',
      });
  }
  const numOf = (ref: EntityRef): number => op.account(draft.find(ref)?.num ?? -1).num;
  return {
    lines: transfers.lines.map((line) => ({ ...line, account: numOf(line.account) })),
    nfts: transfers.nfts.map((line) => ({ ...line, from: numOf(line.from), to: numOf(line.to) })),
  };
}

function requireSigners(op: Operation, { lines, nfts }: Transfers<number>): void {
  const party = ({ token, account, amount, approval }: Line<number>): void => {
    ensure(amount <= 0n || account !== FEE_ACCOUNT, 'TRANSFER_TO_FEE_COLLECTION_ACCOUNT_NOT_ALLOWED');
    ensure(!STAKING_ACCOUNTS.includes(account) || (token === HBAR && amount >= 0n), 'INVALID_ACCOUNT_ID');
    const mustSign = amount < 0n ? !approval : amount > 0n && op.account(account).receiverSigRequired;
    if (mustSign) op.requireSignature(account);
  };
  lines.forEach(party);
  for (const { token, from, to, approval } of nfts) {
    party({ token, account: from, amount: -1n, approval });
    party({ token, account: to, amount: 1n });
    // A token's royalty is a fraction of what the sender gets in return for the NFT. If the sender gets nothing, the
    // token may charge the receiver a fixed fallback fee instead, and the receiver must then sign.
    const { fees, treasury } = op.anyToken(token);
    const isGift =
      from !== treasury && to !== treasury && !lines.some(({ account, amount }) => account === from && amount > 0n);
    if (isGift && fees.some((fee) => fee.type === 'royalty' && fee.fallback)) op.requireSignature(to);
  }
}

function prepareNft(op: Operation, { token: num, serial, from, to, approval }: NftLine<number>): void {
  const token = op.token(num);
  const nft = op.draft.row(nftKey(num, serial));
  if (approval && nft && !isAssociated(op, from, num)) requireNftApproval(op, from, nft);
  op.relation(from, num, { mayBeFrozen: true });
  op.nft(num, serial);
  associateAutomatically(op, to, token);
}

function apply(op: Operation, changes: Changes, approved: Line<number>[]): void {
  const lines = [...changes].flatMap(([token, accounts]) =>
    [...accounts].map(([account, amount]) => ({ token, account, amount })),
  );
  for (const { token, account } of lines) {
    if (token === HBAR) op.account(account);
    else {
      associateAutomatically(op, account, op.token(token));
      op.relation(account, token);
    }
  }
  for (const { token, account } of lines) if (token !== HBAR) op.transferableRelation(account, token);
  const marked = lines.map((line) => {
    const { token, account, amount } = line;
    const approval = amount < 0n && approved.some((one) => one.token === token && one.account === account);
    if (approval) spendAllowance(op, { owner: account, token }, -amount);
    return approval ? { ...line, approval } : line;
  });
  for (const line of marked) {
    const paysFee = op.effects.assessedFees?.some(
      ({ token, payers }) => token === line.token && payers.includes(line.account),
    );
    adjust(op, line, paysFee ? 'INSUFFICIENT_SENDER_ACCOUNT_BALANCE_FOR_CUSTOM_FEE' : undefined);
  }
}
