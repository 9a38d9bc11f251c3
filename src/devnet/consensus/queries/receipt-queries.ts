import type { proto } from '@hiero-ledger/proto';
import { NANOS_PER_SECOND } from '../../../engine/formats/encoding.js';
import { accountRef } from '../../../engine/formats/protobuf.js';
import { type Status, codeOf } from '../../../engine/status.js';
import type { Ledger } from '../../ledger/ledger.js';
import { type Entry, formatTransactionId, fromTransactionId } from '../../ledger/records.js';
import type { QueryMethod } from './query-method.js';
import { receiptOf, recordOf } from './transaction-record.js';

export const RECEIPT_LIFE = 180n * NANOS_PER_SECOND;

export const RECEIPT_QUERIES: QueryMethod[] = [
  {
    path: 'CryptoService/getTransactionReceipts',
    request: 'transactionGetReceipt',
    response: 'transactionGetReceipt',
    answer({ transactionGetReceipt: query }, { ledger, pending }): proto.ITransactionGetReceiptResponse | Status {
      const id = fromTransactionId(query?.transactionID);
      if (!id) return 'INVALID_TRANSACTION_ID';
      const { first, duplicates, children } = recentEntries(query?.transactionID, ledger);
      if (!first) {
        const isPending = !query?.transactionID?.scheduled && pending.has(formatTransactionId(id));
        return isPending ? { receipt: { status: codeOf('UNKNOWN') } } : 'RECEIPT_NOT_FOUND';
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
    cost(prices, { transactionGetRecord: query }, ledger) {
      const { duplicates, children } = recentEntries(query?.transactionID, ledger);
      const others = [...(query?.includeDuplicates ? duplicates : []), ...(query?.includeChildRecords ? children : [])];
      return prices.query('record', { RECORDS: 1 + others.length });
    },
    answer(
      { transactionGetRecord: query },
      { ledger },
    ): proto.ITransactionGetRecordResponse | Status | { failure: Status } {
      if (!query?.transactionID) return 'INVALID_TRANSACTION_ID';
      const { accountID } = query.transactionID;
      if (!accountID || accountRef(accountID) === 0) return 'INVALID_ACCOUNT_ID';
      const { first, duplicates, children } = recentEntries(query.transactionID, ledger);
      // A node looks for the record only when it answers, so asking for the cost of an unknown record succeeds.
      if (!first) return { failure: 'RECORD_NOT_FOUND' };
      const view = (entry: Entry): proto.ITransactionRecord => recordOf(entry, ledger.rates);
      return {
        transactionRecord: view(first),
        duplicateTransactionRecords: query.includeDuplicates ? duplicates.map(view) : [],
        childTransactionRecords: query.includeChildRecords ? children.map(view) : [],
      };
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
  const isRecent = id && clock.forExpiry() <= id.validStart + RECEIPT_LIFE;
  const entries = (isRecent ? archive.entriesById.get(formatTransactionId(id)) : undefined) ?? [];
  const [first, ...duplicates] = entries.filter(
    (entry) => entry.nonce === (wireId?.nonce ?? 0) && Boolean(entry.id.scheduled) === Boolean(wireId?.scheduled),
  );
  return { first, duplicates, children: entries.filter(({ parent }) => parent && parent === first) };
}
