import type { Extras } from '../fee-table.js';
import { type EntityRef, isLongZero } from '../formats/encoding.js';
import { addressOfKey, keyOfAlias } from '../formats/keys.js';
import type { Draft } from '../state/draft.js';
import { FEE_ACCOUNT, STAKING_ACCOUNTS } from '../state/state.js';
import { HBAR, nftKey, ownerOf, type Token, tokenKey } from '../state/token-tables.js';
import type { Status } from '../status.js';
import { requireAllowance, requireNftApproval, spendAllowance } from './allowances.js';
import { associateAutomatically, canReceive, isAssociated } from './associations.js';
import { adjust, moveNft } from './balances.js';
import { addChange, type Changes, withCustomFees } from './custom-fees.js';
import { ensure, ensureWellFormed, keyOf, type Operation } from './operation.js';

export const MAX_LINES = 10;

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
  /** The number of decimals that the sender assumed, by token. The transfer fails if a token has another number. */
  expectedDecimals?: Map<number, number>;
  /**
   * The accounts that the transaction names by their long-zero address (the account's number, written as an EVM
   * address). The lines hold their numbers, but Hedera treats such a name as an alias.
   */
  namedByLongZero?: Set<number>;
}

/** Returns whether a transfer names this party by an alias, instead of by its number. */
function isAlias({ namedByLongZero }: Transfers, ref: EntityRef): boolean {
  return typeof ref === 'string' || namedByLongZero?.has(ref) === true;
}

/** Returns the numbers of the existing accounts that a transfer names by alias. */
function aliasedAccounts(draft: Draft, transfers: Transfers): Set<number> {
  const aliases = partiesOf(transfers).filter((ref) => isAlias(transfers, ref));
  return new Set(aliases.flatMap((alias) => draft.find(alias)?.num ?? []));
}

function partiesOf({ lines, nfts }: Transfers): EntityRef[] {
  return [...lines.map(({ account }) => account), ...nfts.flatMap(({ from, to }) => [from, to])];
}

function recipientsOf({ lines, nfts }: Transfers): EntityRef[] {
  return [...lines.filter(({ amount }) => amount > 0n).map(({ account }) => account), ...nfts.map(({ to }) => to)];
}

/**
 * Transfers HBAR, fungible tokens and NFTs in one operation, and charges the tokens' own fees. A credit to an address
 * or public key that has no account creates the account.
 */
export function transfer(op: Operation, given: Transfers): void {
  checkTransferForm(given);
  requireSigners(op, given);
  checkLimits(given);
  for (const { token, account, amount, approval } of given.lines) {
    const owner = op.draft.find(account)?.num;
    if (token === HBAR && approval && amount < 0n && owner) requireAllowance(op, { owner, token }, -amount);
  }
  const transfers = withAccounts(op, given);
  // Two different aliases can turn out to name the same account, so check the form again.
  checkTransferForm(transfers, ensure);

  const changes: Changes = new Map();
  for (const line of transfers.lines) addChange(changes, line, line.amount);
  const aliased = aliasedAccounts(op.draft, given);
  const [first, ...feeLevels] = withCustomFees(op, changes, transfers.nfts, aliased).map(linesOf);
  const spendsAllowance = ({ token, account, amount }: Line<number>): boolean =>
    amount < 0n && transfers.lines.some((line) => line.approval && line.token === token && line.account === account);
  const lines = (first ?? []).map((line) => (spendsAllowance(line) ? { ...line, approval: true } : line));
  applyTransfers(op, { ...transfers, lines });
  for (const fees of feeLevels) applyTransfers(op, { lines: fees, nfts: [] });
}

/** Returns the recipients that have no account yet. Each is an alias: an EVM address or a public key. */
export function unusedAliases(draft: Draft, transfers: Transfers): string[] {
  return [...new Set(recipientsOf(transfers))]
    .filter((ref) => typeof ref === 'string')
    .filter((ref) => !draft.find(ref));
}

export function hasCustomFees(draft: Draft, { lines, nfts }: Transfers): boolean {
  return [...lines, ...nfts].some(({ token }) => draft.row(tokenKey(token))?.fees.length);
}

/** Counts the accounts and tokens that the fee of a transfer or an airdrop depends on. */
export function transferExtras(draft: Draft, transfers: Transfers): Extras {
  const { lines, nfts } = transfers;
  const accounts = new Set(partiesOf(transfers));
  // Do not count a fungible amount of an NFT collection, or an NFT of a fungible token. A token that does not exist
  // counts as fungible.
  const isNft = ({ token }: { token: number }): boolean => draft.row(tokenKey(token))?.isNft === true;
  const counted = { lines: lines.filter((line) => line.token !== HBAR && !isNft(line)), nfts: nfts.filter(isNft) };
  const tokenTypes = new Set(counted.lines.map(({ token }) => token)).size + counted.nfts.length;
  const surcharge = hasCustomFees(draft, counted) ? 'TOKEN_TRANSFER_BASE_CUSTOM_FEES' : 'TOKEN_TRANSFER_BASE';
  return { ACCOUNTS: accounts.size, TOKEN_TYPES: tokenTypes, [surcharge]: Math.min(tokenTypes, 1) };
}

/** Checks that each asset's lines add up to zero, and that no account or NFT is named twice. */
export function checkTransferForm(
  { lines, nfts }: Transfers,
  check: (condition: boolean, status: Status) => void = ensureWellFormed,
): void {
  for (const token of new Set(lines.map((line) => line.token))) {
    const tokenLines = lines.filter((line) => line.token === token);
    const balanced = tokenLines.reduce((sum, { amount }) => sum + amount, 0n) === 0n;
    check(balanced, token === HBAR ? 'INVALID_ACCOUNT_AMOUNTS' : 'TRANSFERS_NOT_ZERO_SUM_FOR_TOKEN');
    const accounts = new Set(tokenLines.map(({ account }) => account));
    check(accounts.size === tokenLines.length, 'ACCOUNT_REPEATED_IN_ACCOUNT_AMOUNTS');
  }
  const moved = new Set<string>();
  for (const { token, serial, from, to } of nfts) {
    check(serial > 0n, 'INVALID_TOKEN_NFT_SERIAL_NUMBER');
    check(!moved.has(`${token} ${serial}`), 'INVALID_ACCOUNT_AMOUNTS');
    check(from !== to, 'ACCOUNT_REPEATED_IN_ACCOUNT_AMOUNTS');
    moved.add(`${token} ${serial}`);
  }
}

/** Checks that the tokens and the senders exist, and that each account whose consent is needed has signed. */
export function requireSigners(op: Operation, transfers: Transfers, { receiversMustSign = true } = {}): void {
  const { lines, nfts } = transfers;
  const signed: boolean[] = [];
  const addParty = ({ token, account: ref, amount, approval }: Line): void => {
    const account = op.draft.find(ref);
    // A recipient may be missing at this point. If it is named by an alias, the transfer creates it later. If it is an
    // unknown number and receives a token, Hedera reports that only after it has checked the signatures.
    const mayBeMissing = token === HBAR ? amount > 0n && isAlias(transfers, ref) : amount >= 0n;
    ensure(account ?? mayBeMissing, 'INVALID_ACCOUNT_ID');
    if (!account || amount === 0n) return;
    ensure(!STAKING_ACCOUNTS.includes(account.num) || (token === HBAR && amount > 0n), 'INVALID_ACCOUNT_ID');
    if (amount < 0n ? !approval : receiversMustSign && account.receiverSigRequired) signed.push(op.hasSigned(account));
  };
  for (const line of lines.filter(({ token }) => token !== HBAR)) {
    op.anyToken(line.token);
    addParty(line);
  }
  for (const { token, from, to, approval } of nfts) {
    const { fees, treasury } = op.anyToken(token);
    addParty({ token, account: from, amount: -1n, approval });
    const [sender, receiver] = [op.draft.get(from), op.draft.find(to)];
    // An NFT's sender that has no key yet (a hollow account) must sign, even if the transfer uses an approval.
    if (approval && !keyOf(sender)) signed.push(op.hasSigned(sender));
    ensure(receiver ?? isAlias(transfers, to), 'INVALID_ACCOUNT_ID');
    addParty({ token, account: to, amount: 1n });
    // A token's royalty is a fraction of what the sender gets in return for the NFT. If the sender gets nothing, the
    // token may charge the receiver a fixed fallback fee instead, and the receiver must then sign.
    const hasFallback = fees.some((fee) => fee.type === 'royalty' && fee.fallback);
    if (!receiver || receiver.receiverSigRequired || !hasFallback) continue;
    const isSale = lines.some(({ account, amount }) => amount > 0n && op.draft.find(account)?.num === sender.num);
    // Hedera does not resolve aliases in this check, which has two effects. The token's treasury is exempt from the
    // fallback fee only if it is named by its number. And a receiver that is named by an alias makes the transfer fail.
    if (isSale || [from, to].some((ref) => ref === treasury && !isAlias(transfers, ref))) continue;
    ensure(!isAlias(transfers, to), 'INVALID_TREASURY_ACCOUNT_FOR_TOKEN');
    signed.push(op.hasSigned(receiver));
  }
  for (const line of lines.filter(({ token }) => token === HBAR)) addParty(line);
  op.requireAll(signed);
}

function checkLimits({ lines, nfts }: Transfers): void {
  const tokenLines = lines.filter(({ token }) => token !== HBAR);
  ensure(lines.length - tokenLines.length <= MAX_LINES, 'TRANSFER_LIST_SIZE_LIMIT_EXCEEDED');
  ensure(tokenLines.length <= MAX_LINES, 'TOKEN_TRANSFER_LIST_SIZE_LIMIT_EXCEEDED');
  ensure(nfts.length <= MAX_LINES, 'BATCH_SIZE_LIMIT_EXCEEDED');
  const recipients = recipientsOf({ lines: tokenLines, nfts });
  ensure(!recipients.includes(FEE_ACCOUNT), 'TRANSFER_TO_FEE_COLLECTION_ACCOUNT_NOT_ALLOWED');
}

/** Creates an account for each recipient that has none, and returns the transfers with numbers in place of aliases. */
export function withAccounts(op: Operation, transfers: Transfers): Transfers<number> {
  const { draft } = op;
  // A new account cannot get a long-zero address as its alias.
  const longZeroRecipients = recipientsOf(transfers).filter(
    (ref) => typeof ref === 'number' && isAlias(transfers, ref),
  );
  for (const num of longZeroRecipients) ensure(draft.find(num), 'INVALID_ALIAS_KEY');
  for (const alias of unusedAliases(draft, transfers)) {
    const key = keyOfAlias(alias);
    ensure(key ?? (alias.length === 42 && !isLongZero(alias)), 'INVALID_ALIAS_KEY');
    // A transfer may name the same new account twice, by public key and by EVM address. Create the account only once.
    if (draft.find(alias)) continue;
    op.authority.payFor?.('CRYPTOCREATEACCOUNT');
    if (!key) draft.createHollow(alias);
    else
      draft.create({ key, alias, address: key.ECDSASecp256k1?.length ? addressOfKey(key.ECDSASecp256k1) : undefined });
  }
  const numOf = (ref: EntityRef): number => {
    const num = typeof ref === 'number' ? ref : draft.find(ref)?.num;
    ensure(num !== undefined, 'INVALID_ACCOUNT_ID');
    return num;
  };
  return {
    ...transfers,
    lines: transfers.lines.map((line) => ({ ...line, account: numOf(line.account) })),
    nfts: transfers.nfts.map((line) => ({ ...line, from: numOf(line.from), to: numOf(line.to) })),
  };
}

export function linesOf(changes: Changes): Line<number>[] {
  return [...changes].flatMap(([token, accounts]) =>
    [...accounts].map(([account, amount]) => ({ token, account, amount })),
  );
}

/**
 * Makes the balance changes of a transfer in Hedera's order: new associations, HBAR, fungible tokens, and then NFTs.
 */
export function applyTransfers(op: Operation, { lines, nfts, expectedDecimals }: Transfers<number>): void {
  const hbarLines = lines.filter(({ token }) => token === HBAR);
  const tokenLines = lines.filter(({ token }) => token !== HBAR);
  for (const line of tokenLines) prepareTokenLine(op, line);
  for (const line of nfts) prepareNftLine(op, line);

  const paysFeeAccount = hbarLines.some(({ account, amount }) => account === FEE_ACCOUNT && amount > 0n);
  ensure(!paysFeeAccount, 'TRANSFER_TO_FEE_COLLECTION_ACCOUNT_NOT_ALLOWED');
  for (const line of hbarLines) changeBalance(op, line);
  spendAllowances(op, hbarLines);

  for (const { token: num, account } of tokenLines) {
    const { isNft, decimals } = op.token(num);
    ensure(!isNft, 'ACCOUNT_AMOUNT_TRANSFERS_ONLY_ALLOWED_FOR_FUNGIBLE_COMMON');
    ensure(decimals === (expectedDecimals?.get(num) ?? decimals), 'UNEXPECTED_TOKEN_DECIMALS');
    op.transferableRelation(account, num);
  }
  spendAllowances(op, tokenLines);
  for (const line of tokenLines) changeBalance(op, line);

  for (const { token: num, serial, ...move } of nfts) {
    const [token, nft] = [op.token(num), op.nft(num, serial)];
    op.account(move.from);
    for (const account of [move.from, move.to]) op.relation(account, num);
    for (const account of [move.from, move.to]) op.transferableRelation(account, num);
    if (move.approval) requireNftApproval(op, move.from, nft);
    ensure(ownerOf(nft, token) === move.from, 'SENDER_DOES_NOT_OWN_NFT_SERIAL_NO');
    moveNft(op, token, nft, move);
  }
}

function prepareTokenLine(op: Operation, { token: num, account, amount, approval }: Line<number>): void {
  const token = op.token(num);
  // If the owner cannot hold the token at all, Hedera reports the missing allowance instead of the missing association.
  if (approval && !canReceive(op, account, num)) requireAllowance(op, { owner: account, token: num }, -amount);
  associateIfNeeded(op, account, token);
}

function prepareNftLine(op: Operation, { token: num, serial, from, to, approval }: NftLine<number>): void {
  const token = op.token(num);
  const nft = op.draft.row(nftKey(num, serial));
  if (approval && nft && !isAssociated(op, from, num)) requireNftApproval(op, from, nft);
  op.relation(from, num, { mayBeFrozen: true });
  op.nft(num, serial);
  associateIfNeeded(op, to, token);
}

/** Associates an account with a token if the account allows that, and checks that the account is not frozen. */
function associateIfNeeded(op: Operation, account: number, token: Token): void {
  op.account(account);
  if (!isAssociated(op, account, token.num)) {
    associateAutomatically(op, account, token);
    // A new association has not been granted KYC yet, and may start frozen. Then the account cannot receive the token.
    ensure(!token.keys.kyc, 'ACCOUNT_KYC_NOT_GRANTED_FOR_TOKEN');
    ensure(!token.freezeDefault, 'ACCOUNT_FROZEN_FOR_TOKEN');
    op.authority.payFor?.('TOKENASSOCIATE');
  }
  op.relation(account, token.num);
}

function spendAllowances(op: Operation, lines: Line<number>[]): void {
  for (const { token, account, amount, approval } of lines) {
    if (approval) spendAllowance(op, { owner: account, token }, -amount);
  }
}

function changeBalance(op: Operation, line: Line<number>): void {
  op.account(line.account);
  const paysFee = op.effects.assessedFees?.some(
    ({ token, payers }) => token === line.token && payers.includes(line.account),
  );
  adjust(op, line, paysFee ? 'INSUFFICIENT_SENDER_ACCOUNT_BALANCE_FOR_CUSTOM_FEE' : undefined);
}
