import type { proto } from '@hiero-ledger/proto';
import { hex, isLongZero } from '../../../engine/formats/encoding.js';
import { countKeys, isValidKey } from '../../../engine/formats/keys.js';
import { accountRef, fromLong, tokenNum } from '../../../engine/formats/protobuf.js';
import { approve, removeNftApprovals } from '../../../engine/operations/allowances.js';
import { isTreasury, setAssociationLimit } from '../../../engine/operations/associations.js';
import { adjust } from '../../../engine/operations/balances.js';
import { ensure, ensureWellFormed, type Operation } from '../../../engine/operations/operation.js';
import {
  type Line,
  transfer,
  transferExtras,
  type Transfers,
  unusedAliases,
} from '../../../engine/operations/transfer.js';
import { HBAR } from '../../../engine/state/token-tables.js';
import { accountNum, operation } from './transaction-type.js';

/**
 * The maximum number of accounts that one transfer can create. The limit exists because Hedera writes a record for each
 * new account, and allows only this many records before the transfer's own.
 */
const MAX_PRECEDING_RECORDS = 3;
const LAST_RESERVED_ACCOUNT = 1000;

function createAccount(op: Operation, body: proto.ICryptoCreateTransactionBody): void {
  const { draft, authority } = op;
  const { key, alias, receiverSigRequired } = body;
  ensure(key, 'KEY_REQUIRED');
  ensure(isValidKey(key), 'BAD_ENCODING');
  const address = alias?.length ? hex(alias) : undefined;
  if (address !== undefined) {
    ensure(alias?.length === 20 && !isLongZero(address), 'INVALID_ALIAS_KEY');
    ensure(!draft.find(address), 'ALIAS_ALREADY_ASSIGNED');
    ensure(authority.signedFor?.(address), 'INVALID_SIGNATURE');
  }
  if (receiverSigRequired) op.requireKey(key);
  const balance = fromLong(body.initialBalance);
  ensure(draft.get(authority.payer).balance >= balance, 'INSUFFICIENT_PAYER_BALANCE');
  const { num } = draft.create({
    key,
    address,
    memo: body.memo ?? '',
    receiverSigRequired: receiverSigRequired === true,
  });
  setAssociationLimit(op, num, body.maxAutomaticTokenAssociations ?? 0);
  draft.move(balance, { from: authority.payer, to: num });
  op.effects.entity = num;
}

function updateAccount(op: Operation, body: proto.ICryptoUpdateTransactionBody): void {
  const account = op.account(accountNum(op, body.accountIDToUpdate));
  ensure(!account.contract, 'INVALID_ACCOUNT_ID');
  ensure(!body.key || isValidKey(body.key), 'BAD_ENCODING');
  op.requireSignature(account.num);
  if (body.key) op.requireKey(body.key);
  op.draft.update(account.num, {
    key: body.key ?? account.key,
    memo: body.memo?.value ?? account.memo,
    receiverSigRequired: body.receiverSigRequiredWrapper?.value ?? account.receiverSigRequired,
  });
  const limit = body.maxAutomaticTokenAssociations;
  if (limit) setAssociationLimit(op, account.num, limit.value ?? 0);
  op.effects.entity = account.num;
}

function deleteAccount(
  op: Operation,
  { deleteAccountID, transferAccountID }: proto.ICryptoDeleteTransactionBody,
): void {
  ensureWellFormed(deleteAccountID && transferAccountID, 'ACCOUNT_ID_DOES_NOT_EXIST');
  ensureWellFormed(
    accountRef(deleteAccountID) !== accountRef(transferAccountID),
    'TRANSFER_ACCOUNT_SAME_AS_DELETE_ACCOUNT',
  );
  const { num, balance, contract } = op.requireSignature(accountNum(op, deleteAccountID));
  ensure(!contract, 'INVALID_ACCOUNT_ID');
  ensure(num > LAST_RESERVED_ACCOUNT, 'ENTITY_NOT_ALLOWED_TO_DELETE');
  const beneficiary = op.account(accountNum(op, transferAccountID), 'INVALID_TRANSFER_ACCOUNT_ID');
  ensure(beneficiary.num !== num, 'TRANSFER_ACCOUNT_SAME_AS_DELETE_ACCOUNT');
  if (beneficiary.receiverSigRequired) op.requireSignature(beneficiary.num);
  ensure(!isTreasury(op, num), 'ACCOUNT_IS_TREASURY');
  ensure(
    op.draft.rows('relations', num).every((relation) => relation.balance === 0n),
    'TRANSACTION_REQUIRES_ZERO_TOKEN_BALANCES',
  );
  adjust(op, { token: HBAR, account: num, amount: -balance });
  adjust(op, { token: HBAR, account: beneficiary.num, amount: balance });
  op.draft.update(num, { deleted: true });
  op.effects.entity = num;
}

export function transfersOf({ transfers, tokenTransfers }: proto.ICryptoTransferTransactionBody): Transfers {
  const linesOf = (token: number, amounts?: proto.IAccountAmount[] | null): Line[] =>
    (amounts ?? []).map((line) => ({
      token,
      account: accountRef(line.accountID),
      amount: fromLong(line.amount),
      approval: line.isApproval === true,
    }));
  const lists = tokenTransfers ?? [];
  return {
    lines: [
      ...linesOf(HBAR, transfers?.accountAmounts),
      ...lists.flatMap((list) => linesOf(tokenNum(list.token), list.transfers)),
    ],
    nfts: lists.flatMap(({ token, nftTransfers }) =>
      (nftTransfers ?? []).map((line) => ({
        token: tokenNum(token),
        serial: fromLong(line.serialNumber),
        from: accountRef(line.senderAccountID),
        to: accountRef(line.receiverAccountID),
        approval: line.isApproval === true,
      })),
    ),
  };
}

function cryptoTransfer(op: Operation, body: proto.ICryptoTransferTransactionBody): void {
  const lists = body.tokenTransfers ?? [];
  ensureWellFormed(
    new Set(lists.map(({ token }) => tokenNum(token))).size === lists.length,
    'TOKEN_ID_REPEATED_IN_TOKEN_LIST',
  );
  ensureWellFormed(
    lists.every((list) => list.transfers?.length || list.nftTransfers?.length),
    'EMPTY_TOKEN_TRANSFER_ACCOUNT_AMOUNTS',
  );
  const transfers = transfersOf(body);
  const newAccounts = unusedAliases(op.draft, transfers).length;
  transfer(op, transfers);
  ensure(newAccounts <= MAX_PRECEDING_RECORDS, 'MAX_CHILD_RECORDS_EXCEEDED');
  for (const { token, expectedDecimals } of lists) {
    ensure(
      !expectedDecimals || (expectedDecimals.value ?? 0) === op.token(tokenNum(token)).decimals,
      'UNEXPECTED_TOKEN_DECIMALS',
    );
  }
}

const ownerOrPayer = (op: Operation, owner?: proto.IAccountID | null): number =>
  owner ? accountNum(op, owner) : op.authority.payer;

function approveAllowances(op: Operation, body: proto.ICryptoApproveAllowanceTransactionBody): void {
  const partiesOf = ({ owner, spender }: proto.ICryptoAllowance): { owner: number; spender: number } => ({
    owner: ownerOrPayer(op, owner),
    spender: accountNum(op, spender),
  });
  approve(op, {
    amounts: [
      ...(body.cryptoAllowances ?? []).map((allowance) => ({
        ...partiesOf(allowance),
        token: HBAR,
        amount: fromLong(allowance.amount),
      })),
      ...(body.tokenAllowances ?? []).map((allowance) => ({
        ...partiesOf(allowance),
        token: tokenNum(allowance.tokenId),
        amount: fromLong(allowance.amount),
      })),
    ],
    nfts: (body.nftAllowances ?? []).map((allowance) => ({
      ...partiesOf(allowance),
      token: tokenNum(allowance.tokenId),
      serials: (allowance.serialNumbers ?? []).map(fromLong),
      forAll: allowance.approvedForAll ? allowance.approvedForAll.value === true : undefined,
      delegatingSpender: allowance.delegatingSpender ? accountNum(op, allowance.delegatingSpender) : undefined,
    })),
  });
}

function deleteAllowances(op: Operation, { nftAllowances }: proto.ICryptoDeleteAllowanceTransactionBody): void {
  const removals = (nftAllowances ?? []).map(({ owner, tokenId, serialNumbers }) => ({
    owner: ownerOrPayer(op, owner),
    token: tokenNum(tokenId),
    serials: (serialNumbers ?? []).map(fromLong),
  }));
  removeNftApprovals(op, removals);
}

export const CRYPTO_SERVICE = [
  operation(
    ['cryptoCreateAccount', 'CRYPTOCREATEACCOUNT', 'CryptoService/createAccount'],
    createAccount,
    ({ key }) => ({ KEYS: countKeys(key) }),
  ),
  operation(
    ['cryptoUpdateAccount', 'CRYPTOUPDATEACCOUNT', 'CryptoService/updateAccount'],
    updateAccount,
    ({ key }) => ({ KEYS: countKeys(key) }),
  ),
  operation(['cryptoDelete', 'CRYPTODELETE', 'CryptoService/cryptoDelete'], deleteAccount),
  operation(['cryptoTransfer', 'CRYPTOTRANSFER', 'CryptoService/cryptoTransfer'], cryptoTransfer, (body, draft) =>
    transferExtras(draft, transfersOf(body)),
  ),
  operation(
    ['cryptoApproveAllowance', 'CRYPTOAPPROVEALLOWANCE', 'CryptoService/approveAllowances'],
    approveAllowances,
    (body) => ({
      ALLOWANCES: [body.cryptoAllowances, body.tokenAllowances, body.nftAllowances].flatMap((list) => list ?? [])
        .length,
    }),
  ),
  operation(
    ['cryptoDeleteAllowance', 'CRYPTODELETEALLOWANCE', 'CryptoService/deleteAllowances'],
    deleteAllowances,
    ({ nftAllowances }) => ({ ALLOWANCES: nftAllowances?.length }),
  ),
];
