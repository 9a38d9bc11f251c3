import type { proto } from '@hiero-ledger/proto';
import { hex } from '../../../engine/formats/encoding.js';
import { countKeys, isEmptyKey, keyOfAlias } from '../../../engine/formats/keys.js';
import {
  accountRef,
  fromLong,
  fromSignedLong,
  numOf,
  plainAccountNum,
  tokenNum,
} from '../../../engine/formats/protobuf.js';
import { createAccount, deleteAccount, updateAccount } from '../../../engine/operations/accounts.js';
import { approve, removeNftApprovals } from '../../../engine/operations/allowances.js';
import { ensure, ensureWellFormed, type Operation } from '../../../engine/operations/operation.js';
import { type Line, transfer, transferExtras, type Transfers } from '../../../engine/operations/transfer.js';
import { HBAR } from '../../../engine/state/token-tables.js';
import { checkAccountId, operation } from './transaction-type.js';

const ADDRESS_BYTES = 20;

function create(op: Operation, body: proto.ICryptoCreateTransactionBody): void {
  const { key, autoRenewPeriod, shardID, realmID } = body;
  const alias = body.alias ?? new Uint8Array();
  const balance = fromSignedLong(body.initialBalance);
  const maxAssociations = body.maxAutomaticTokenAssociations ?? 0;
  ensureWellFormed(!body.delegationAddress?.length, 'NOT_SUPPORTED');
  ensureWellFormed(autoRenewPeriod && fromLong(autoRenewPeriod.seconds) >= 0n, 'INVALID_RENEWAL_PERIOD');
  ensureWellFormed(maxAssociations >= -1, 'INVALID_MAX_AUTO_ASSOCIATIONS');
  ensureWellFormed(balance >= 0n, 'INVALID_INITIAL_BALANCE');
  ensureWellFormed(fromSignedLong(body.sendRecordThreshold) >= 0n, 'INVALID_SEND_RECORD_THRESHOLD');
  ensureWellFormed(fromSignedLong(body.receiveRecordThreshold) >= 0n, 'INVALID_RECEIVE_RECORD_THRESHOLD');
  ensureWellFormed(!body.proxyAccountID, 'PROXY_ACCOUNT_ID_FIELD_IS_DEPRECATED');
  const isAddressOrNone = alias.length === 0 || alias.length === ADDRESS_BYTES;
  ensureWellFormed(isAddressOrNone || keyOfAlias(hex(alias)), 'INVALID_ALIAS_KEY');
  ensureWellFormed(key, alias.length > 0 ? 'INVALID_ALIAS_KEY' : 'KEY_REQUIRED');
  ensureWellFormed(!isEmptyKey(key), key.keyList || key.thresholdKey ? 'KEY_REQUIRED' : 'BAD_ENCODING');
  // An account can get a public key as its alias only from a transfer to that key.
  ensure(isAddressOrNone, 'INVALID_ALIAS_KEY');
  ensure(numOf({ shardNum: shardID?.shardNum, realmNum: realmID?.realmNum }, undefined) === 0, 'INVALID_ACCOUNT_ID');
  createAccount(op, {
    key,
    balance,
    maxAssociations,
    address: alias.length > 0 ? hex(alias) : undefined,
    memo: body.memo ?? '',
    receiverSigRequired: body.receiverSigRequired === true,
    autoRenewSeconds: fromLong(autoRenewPeriod.seconds),
    declinesReward: body.declineReward === true,
    staking: body,
  });
}

function update(op: Operation, body: proto.ICryptoUpdateTransactionBody): void {
  const { memo, autoRenewPeriod, expirationTime, declineReward, proxyAccountID } = body;
  const { receiverSigRequiredWrapper: receiverSig, maxAutomaticTokenAssociations: associations } = body;
  ensureWellFormed(!body.delegationAddress?.length, 'NOT_SUPPORTED');
  ensureWellFormed(body.accountIDToUpdate, 'ACCOUNT_ID_DOES_NOT_EXIST');
  ensureWellFormed(!proxyAccountID || accountRef(proxyAccountID) === 0, 'PROXY_ACCOUNT_ID_FIELD_IS_DEPRECATED');
  updateAccount(op, plainAccountNum(body.accountIDToUpdate), {
    key: body.key ?? undefined,
    memo: memo ? (memo.value ?? '') : undefined,
    // `receiverSigRequired` is the older form of the same setting.
    receiverSigRequired: receiverSig ? receiverSig.value === true : (body.receiverSigRequired ?? undefined),
    maxAssociations: associations ? (associations.value ?? 0) : undefined,
    autoRenewSeconds: autoRenewPeriod ? fromLong(autoRenewPeriod.seconds) : undefined,
    expirySeconds: expirationTime ? fromLong(expirationTime.seconds) : undefined,
    declinesReward: declineReward ? declineReward.value === true : undefined,
    staking: body,
  });
}

function remove(op: Operation, { deleteAccountID, transferAccountID }: proto.ICryptoDeleteTransactionBody): void {
  ensureWellFormed(deleteAccountID && transferAccountID, 'ACCOUNT_ID_DOES_NOT_EXIST');
  ensureWellFormed(
    accountRef(deleteAccountID) !== accountRef(transferAccountID),
    'TRANSFER_ACCOUNT_SAME_AS_DELETE_ACCOUNT',
  );
  deleteAccount(op, { num: plainAccountNum(deleteAccountID), heir: plainAccountNum(transferAccountID) });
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
  const parties = [...(transfers?.accountAmounts ?? []).map(({ accountID }) => accountID), ...lists.flatMap(partiesOf)];
  const aliases = parties.filter((id) => id?.alias?.length).map(accountRef);
  return {
    namedByLongZero: new Set(aliases.filter((ref) => typeof ref === 'number')),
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
    expectedDecimals: new Map(
      lists.flatMap(({ token, expectedDecimals }) =>
        expectedDecimals ? [[tokenNum(token), expectedDecimals.value ?? 0]] : [],
      ),
    ),
  };
}

function partiesOf({ transfers, nftTransfers }: proto.ITokenTransferList): (proto.IAccountID | null | undefined)[] {
  return [
    ...(transfers ?? []).map(({ accountID }) => accountID),
    ...(nftTransfers ?? []).flatMap(({ senderAccountID, receiverAccountID }) => [senderAccountID, receiverAccountID]),
  ];
}

/** Checks that the token lists of a transfer are complete, and that no token has two lists. */
function checkTokenLists(lists: proto.ITokenTransferList[]): void {
  for (const list of lists) {
    ensureWellFormed(fromLong(list.token?.tokenNum) !== 0n, 'INVALID_TOKEN_ID');
    const parties = partiesOf(list);
    ensureWellFormed(parties.every(Boolean), 'INVALID_TRANSFER_ACCOUNT_ID');
    ensureWellFormed(parties.length > 0, 'EMPTY_TOKEN_TRANSFER_ACCOUNT_AMOUNTS');
  }
  const tokens = new Set(lists.map(({ token }) => tokenNum(token)));
  ensureWellFormed(tokens.size === lists.length, 'TOKEN_ID_REPEATED_IN_TOKEN_LIST');
}

/** Checks and reads the lists of a transfer or an airdrop, and runs `rule` on them. */
export function runTransfer(op: Operation, body: proto.ICryptoTransferTransactionBody, rule: typeof transfer): void {
  for (const { accountID } of body.transfers?.accountAmounts ?? []) checkAccountId(accountID);
  checkTokenLists(body.tokenTransfers ?? []);
  rule(op, transfersOf(body));
}

function ownerOrPayer(op: Operation, owner?: proto.IAccountID | null): number {
  return owner ? plainAccountNum(owner) : op.authority.payer;
}

function allowanceToken(id?: proto.ITokenID | null): number {
  ensureWellFormed(id, 'INVALID_TOKEN_ID');
  return tokenNum(id);
}

function approveAllowances(op: Operation, body: proto.ICryptoApproveAllowanceTransactionBody): void {
  const partiesOf = ({ owner, spender }: proto.ICryptoAllowance): { owner: number; spender: number } => {
    if (owner) checkAccountId(owner);
    checkAccountId(spender, 'INVALID_ALLOWANCE_SPENDER_ID');
    return { owner: ownerOrPayer(op, owner), spender: plainAccountNum(spender) };
  };
  approve(op, {
    amounts: [
      ...(body.cryptoAllowances ?? []).map((allowance) => ({
        ...partiesOf(allowance),
        token: HBAR,
        amount: fromLong(allowance.amount),
      })),
      ...(body.tokenAllowances ?? []).map((allowance) => ({
        ...partiesOf(allowance),
        token: allowanceToken(allowance.tokenId),
        amount: fromLong(allowance.amount),
      })),
    ],
    nfts: (body.nftAllowances ?? []).map((allowance) => ({
      ...partiesOf(allowance),
      token: allowanceToken(allowance.tokenId),
      serials: (allowance.serialNumbers ?? []).map(fromLong),
      forAll: allowance.approvedForAll ? allowance.approvedForAll.value === true : undefined,
      delegatingSpender: allowance.delegatingSpender ? plainAccountNum(allowance.delegatingSpender) : undefined,
    })),
  });
}

function deleteAllowances(op: Operation, { nftAllowances }: proto.ICryptoDeleteAllowanceTransactionBody): void {
  const removals = (nftAllowances ?? []).map(({ owner, tokenId, serialNumbers }) => ({
    owner: ownerOrPayer(op, owner),
    token: allowanceToken(tokenId),
    serials: (serialNumbers ?? []).map(fromLong),
  }));
  removeNftApprovals(op, removals);
}

export const CRYPTO_SERVICE = [
  operation(['cryptoCreateAccount', 'CRYPTOCREATEACCOUNT', 'CryptoService/createAccount'], create, ({ key }) => ({
    KEYS: countKeys(key),
  })),
  operation(['cryptoUpdateAccount', 'CRYPTOUPDATEACCOUNT', 'CryptoService/updateAccount'], update, ({ key }) => ({
    KEYS: countKeys(key),
  })),
  operation(['cryptoDelete', 'CRYPTODELETE', 'CryptoService/cryptoDelete'], remove),
  operation(
    ['cryptoTransfer', 'CRYPTOTRANSFER', 'CryptoService/cryptoTransfer'],
    (op, body) => runTransfer(op, body, transfer),
    (body, draft) => transferExtras(draft, transfersOf(body)),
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
