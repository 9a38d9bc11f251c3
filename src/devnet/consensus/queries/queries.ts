import type { proto } from '@hiero-ledger/proto';
import { fromHex, NANOS_PER_SECOND } from '../../../engine/formats/encoding.js';
import {
  accountRef,
  contractRef,
  fileNum,
  toAccountId,
  toLong,
  toTimestamp,
} from '../../../engine/formats/protobuf.js';
import { associationLimitOf, AUTO_RENEW_SECONDS, expiryAfter, isDeleted } from '../../../engine/state/state.js';
import { type Status, codeOf } from '../../../engine/status.js';
import type { Ledger } from '../../ledger/ledger.js';
import { type Entry, formatTransactionId, fromTransactionId } from '../../ledger/records.js';
import { CONTRACT_QUERIES } from './contract-queries.js';
import { LOCAL_LEDGER_ID, type QueryMethod, usualCost } from './query-method.js';
import { relationshipsOf, TOKEN_QUERIES } from './token-queries.js';
import { receiptOf, recordOf } from './transaction-record.js';

export const RECEIPT_LIFE = 180n * NANOS_PER_SECOND;

export const QUERY_METHODS: QueryMethod[] = [
  ...CONTRACT_QUERIES,
  ...TOKEN_QUERIES,
  {
    path: 'CryptoService/getTransactionReceipts',
    request: 'transactionGetReceipt',
    response: 'transactionGetReceipt',
    answer({ transactionGetReceipt: query }, { ledger, pending }): proto.ITransactionGetReceiptResponse | Status {
      const id = fromTransactionId(query?.transactionID);
      if (!id) return 'INVALID_TRANSACTION_ID';
      const { first, duplicates, children } = recentEntries(query?.transactionID, ledger);
      if (!first) {
        return pending.has(formatTransactionId(id)) ? { receipt: { status: codeOf('UNKNOWN') } } : 'RECEIPT_NOT_FOUND';
      }
      const view = (entry: Entry): proto.ITransactionReceipt => receiptOf(entry, ledger.rates);
      return {
        receipt: view(first),
        duplicateTransactionReceipts: query?.includeDuplicates ? duplicates.map(view) : [],
        childTransactionReceipts: query?.includeChildReceipts ? children.map(view) : [],
      };
    },
  },
  {
    path: 'CryptoService/getTxRecordByTxID',
    request: 'transactionGetRecord',
    response: 'transactionGetRecord',
    cost: usualCost,
    answer({ transactionGetRecord: query }, { ledger }): proto.ITransactionGetRecordResponse | Status {
      const { first, duplicates, children } = recentEntries(query?.transactionID, ledger);
      if (!first) return 'RECORD_NOT_FOUND';
      const view = (entry: Entry): proto.ITransactionRecord => recordOf(entry, ledger.rates);
      return {
        transactionRecord: view(first),
        duplicateTransactionRecords: query?.includeDuplicates ? duplicates.map(view) : [],
        childTransactionRecords: query?.includeChildRecords ? children.map(view) : [],
      };
    },
  },
  {
    path: 'CryptoService/cryptoGetBalance',
    request: 'cryptogetAccountBalance',
    response: 'cryptogetAccountBalance',
    answer({ cryptogetAccountBalance: query }, { ledger }): proto.ICryptoGetAccountBalanceResponse | Status {
      const id = query?.contractID;
      const account = ledger.state.account(id ? contractRef(id) : accountRef(query?.accountID));
      if (!account) return id ? 'INVALID_CONTRACT_ID' : 'INVALID_ACCOUNT_ID';
      if (isDeleted(account)) return id ? 'CONTRACT_DELETED' : 'ACCOUNT_DELETED';
      const tokenBalances = relationshipsOf(ledger.state, account.num);
      return { accountID: toAccountId(account.num), balance: toLong(account.balance), tokenBalances };
    },
  },
  {
    path: 'CryptoService/getAccountInfo',
    request: 'cryptoGetInfo',
    response: 'cryptoGetInfo',
    cost: usualCost,
    answer({ cryptoGetInfo: query }, { ledger }): proto.ICryptoGetInfoResponse | Status {
      const account = ledger.state.account(accountRef(query?.accountID));
      if (!account || account.contract) return 'INVALID_ACCOUNT_ID';
      if (account.deleted) return 'ACCOUNT_DELETED';
      const tokenRelationships = relationshipsOf(ledger.state, account.num);
      const accountInfo = {
        accountID: toAccountId(account.num),
        contractAccountID: account.address.slice(2),
        key: account.key ?? { keyList: { keys: [] } },
        balance: toLong(account.balance),
        receiverSigRequired: account.receiverSigRequired,
        expirationTime: toTimestamp(expiryAfter(account.createdAt)),
        autoRenewPeriod: { seconds: toLong(AUTO_RENEW_SECONDS) },
        memo: account.memo,
        alias: account.alias === undefined ? undefined : fromHex(account.alias),
        tokenRelationships,
        ownedNfts: toLong(tokenRelationships.reduce((sum, { nfts }) => sum + nfts, 0n)),
        maxAutomaticTokenAssociations: associationLimitOf(account),
        ethereumNonce: toLong(account.nonce),
        ledgerId: LOCAL_LEDGER_ID,
      };
      return { accountInfo };
    },
  },
  {
    path: 'FileService/getFileInfo',
    request: 'fileGetInfo',
    response: 'fileGetInfo',
    cost: usualCost,
    answer({ fileGetInfo: query }, { ledger }): proto.IFileGetInfoResponse | Status {
      const file = ledger.state.files.get(fileNum(query?.fileID));
      if (!file) return 'INVALID_FILE_ID';
      const { contents, expiresAt, deleted, keys, memo } = file;
      const facts = { size: toLong(contents.length), expirationTime: toTimestamp(expiresAt), deleted, memo };
      return { fileInfo: { ...facts, fileID: query?.fileID, keys: { keys }, ledgerId: LOCAL_LEDGER_ID } };
    },
  },
  {
    path: 'FileService/getFileContent',
    request: 'fileGetContents',
    response: 'fileGetContents',
    cost: usualCost,
    answer({ fileGetContents: query }, { ledger }): proto.IFileGetContentsResponse | Status {
      const file = ledger.state.files.get(fileNum(query?.fileID));
      return file ? { fileContents: { fileID: query?.fileID, contents: file.contents } } : 'INVALID_FILE_ID';
    },
  },
];

/**
 * Looks up a transaction's records. Like a real node, this finds nothing once the timestamp in the transaction id is
 * three minutes old.
 */
function recentEntries(
  wireId: proto.ITransactionID | null | undefined,
  { archive, clock }: Ledger,
): { first?: Entry; duplicates: Entry[]; children: Entry[] } {
  const id = fromTransactionId(wireId);
  const isRecent = id && clock.nanos() <= id.validStart + RECEIPT_LIFE;
  const entries = (isRecent ? archive.entriesById.get(formatTransactionId(id)) : undefined) ?? [];
  const [first, ...duplicates] = entries.filter(({ nonce }) => nonce === (wireId?.nonce ?? 0));
  return { first, duplicates, children: entries.filter(({ parent }) => parent && parent === first) };
}
