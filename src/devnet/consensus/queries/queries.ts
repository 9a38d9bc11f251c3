import type { proto } from '@hiero-ledger/proto';
import { hex, NANOS_PER_SECOND, refOfAddress } from '../../ledger/encoding.js';
import type { Ledger } from '../../ledger/ledger.js';
import { type Entry, formatTransactionId, type Status } from '../../ledger/records.js';
import { AUTO_RENEW_SECONDS, expiryAfter } from '../../ledger/state.js';
import { receiptOf, recordOf } from './transaction-record.js';
import { accountRef, codeOf, fileNum, fromTransactionId, numOf, toAccountId, toLong, toTimestamp } from '../../wire.js';

export const RECEIPT_LIFE = 180n * NANOS_PER_SECOND;
const LOCAL_LEDGER_ID = Uint8Array.of(3);

interface NodeView {
  ledger: Ledger;
  /** The ids that this node has accepted and that have not reached consensus. */
  pending: ReadonlySet<string>;
}

type QueryName = keyof proto.IQuery;

export interface QueryMethod {
  path: string;
  request: QueryName;
  response: keyof proto.IResponse;
  paid: boolean;
  /** The response without its header, or the precheck code that refuses it. */
  answer(query: proto.IQuery, view: NodeView): object | Status;
}

export const QUERY_METHODS: QueryMethod[] = [
  {
    path: '/proto.CryptoService/getTransactionReceipts',
    request: 'transactionGetReceipt',
    response: 'transactionGetReceipt',
    paid: false,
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
    path: '/proto.CryptoService/getTxRecordByTxID',
    request: 'transactionGetRecord',
    response: 'transactionGetRecord',
    paid: true,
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
    path: '/proto.CryptoService/cryptoGetBalance',
    request: 'cryptogetAccountBalance',
    response: 'cryptogetAccountBalance',
    paid: false,
    answer({ cryptogetAccountBalance: query }, { ledger }): proto.ICryptoGetAccountBalanceResponse | Status {
      const id = query?.contractID;
      const contract = id?.evmAddress?.length === 20 ? refOfAddress(hex(id.evmAddress)) : numOf(id, id?.contractNum);
      const account = ledger.state.account(id ? contract : accountRef(query?.accountID));
      if (!account) return id ? 'INVALID_CONTRACT_ID' : 'INVALID_ACCOUNT_ID';
      return { accountID: toAccountId(account.num), balance: toLong(account.balance) };
    },
  },
  {
    path: '/proto.CryptoService/getAccountInfo',
    request: 'cryptoGetInfo',
    response: 'cryptoGetInfo',
    paid: true,
    answer({ cryptoGetInfo: query }, { ledger }): proto.ICryptoGetInfoResponse | Status {
      const account = ledger.state.account(accountRef(query?.accountID));
      if (!account || account.contract) return 'INVALID_ACCOUNT_ID';
      const accountInfo = {
        accountID: toAccountId(account.num),
        contractAccountID: account.address.slice(2),
        key: account.key ?? { keyList: { keys: [] } },
        balance: toLong(account.balance),
        receiverSigRequired: account.receiverSigRequired,
        expirationTime: toTimestamp(expiryAfter(account.createdAt)),
        autoRenewPeriod: { seconds: toLong(AUTO_RENEW_SECONDS) },
        memo: account.memo,
        ethereumNonce: toLong(account.nonce),
        ledgerId: LOCAL_LEDGER_ID,
      };
      return { accountInfo };
    },
  },
  {
    path: '/proto.FileService/getFileInfo',
    request: 'fileGetInfo',
    response: 'fileGetInfo',
    paid: true,
    answer({ fileGetInfo: query }, { ledger }): proto.IFileGetInfoResponse | Status {
      const file = ledger.state.files.get(fileNum(query?.fileID));
      if (!file) return 'INVALID_FILE_ID';
      const { contents, expiresAt, deleted, keys, memo } = file;
      const facts = { size: toLong(contents.length), expirationTime: toTimestamp(expiresAt), deleted, memo };
      return { fileInfo: { ...facts, fileID: query?.fileID, keys: { keys }, ledgerId: LOCAL_LEDGER_ID } };
    },
  },
  {
    path: '/proto.FileService/getFileContent',
    request: 'fileGetContents',
    response: 'fileGetContents',
    paid: true,
    answer({ fileGetContents: query }, { ledger }): proto.IFileGetContentsResponse | Status {
      const file = ledger.state.files.get(fileNum(query?.fileID));
      return file ? { fileContents: { fileID: query?.fileID, contents: file.contents } } : 'INVALID_FILE_ID';
    },
  },
];

/** Nodes forget a transaction three minutes after its valid start. */
function recentEntries(
  wireId: proto.ITransactionID | null | undefined,
  { archive, clock }: Ledger,
): { first?: Entry; duplicates: Entry[]; children: Entry[] } {
  const id = fromTransactionId(wireId);
  const remembered = id && clock.nanos() <= id.validStart + RECEIPT_LIFE;
  const entries = (remembered ? archive.entriesById.get(formatTransactionId(id)) : undefined) ?? [];
  const [first, ...duplicates] = entries.filter(({ nonce }) => nonce === (wireId?.nonce ?? 0));
  return { first, duplicates, children: entries.filter(({ parent }) => parent && parent === first) };
}
