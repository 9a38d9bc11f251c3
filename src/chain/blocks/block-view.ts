import { JsonText } from '../../rpc/json-text.js';
import type { Lifetime } from '../finality.js';
import type { BlockData, BlockTransaction, HeaderJson, LogJson } from './block-json.js';

/** What one transaction, log or header takes on the heap beyond its data, with its share of the serialised block. */
const OVERHEAD_BYTES = { header: 6000, transaction: 3500, log: 800 };

export function bytesOfLogs(logs: LogJson[]): number {
  return logs.reduce((sum, { data }) => sum + OVERHEAD_BYTES.log + data.length, 0);
}

/** One block, built once and never changed. Its transactions, receipts and logs are all served from here. */
export class BlockView implements BlockData {
  readonly header: HeaderJson;
  readonly size: string;
  readonly transactions: BlockTransaction[];
  readonly longZero: Record<string, string>;
  #withHashes?: JsonText;
  #withTransactions?: JsonText;

  /** Neither the view nor an answer made from it may be kept past its `lifetime`. */
  constructor(
    data: BlockData,
    readonly lifetime: Lifetime,
  ) {
    this.header = data.header;
    this.size = data.size;
    this.transactions = data.transactions;
    this.longZero = data.longZero ?? {};
  }

  get logs(): LogJson[] {
    return this.transactions.flatMap(({ receipt }) => receipt.logs);
  }

  /** An estimate. Call data is held three times: signed, as `input`, and in the serialised block. */
  get bytes(): number {
    const ofTransactions = this.transactions.reduce(
      (sum, { raw }) => sum + OVERHEAD_BYTES.transaction + 3 * raw.length,
      0,
    );
    return OVERHEAD_BYTES.header + ofTransactions + bytesOfLogs(this.logs);
  }

  /** The block, with its transactions in full or as hashes. */
  json(full: boolean): JsonText {
    return full
      ? (this.#withTransactions ??= this.#serialise(({ transaction }) => transaction))
      : (this.#withHashes ??= this.#serialise(({ receipt }) => receipt.transactionHash));
  }

  #serialise(show: (transaction: BlockTransaction) => unknown): JsonText {
    const { header, size } = this;
    const transactions = this.transactions.map(show);
    return JsonText.of({ ...header, size, totalDifficulty: '0x0', uncles: [], withdrawals: [], transactions });
  }
}
