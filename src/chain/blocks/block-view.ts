import { JsonText } from '../../rpc/json-text.js';
import type { Lifetime } from '../finality.js';
import type { BlockData, BlockTransaction, HeaderJson, LogJson } from './block-json.js';

/**
 * The approximate memory used by one cached header, transaction or log, not counting call data or log data. It includes
 * the item's text in the block's cached JSON.
 */
const OVERHEAD_BYTES = { header: 6000, transaction: 3500, log: 800 };

export function bytesOfLogs(logs: LogJson[]): number {
  return logs.reduce((sum, { data }) => sum + OVERHEAD_BYTES.log + data.length, 0);
}

/**
 * An immutable, fully built block. All responses about the block, its transactions, receipts and logs are served from
 * the same instance, so they cannot disagree.
 */
export class BlockView implements BlockData {
  readonly header: HeaderJson;
  readonly size: string;
  readonly transactions: BlockTransaction[];
  readonly longZero: Record<string, string>;
  #withHashes?: JsonText;
  #withTransactions?: JsonText;

  /** `lifetime` limits how long this block, and any response derived from it, may be cached. */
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

  /**
   * The estimated heap size of the built block. Call data counts three times, because it is stored in the signed
   * transaction, in `input`, and in the serialised block.
   */
  get bytes(): number {
    const ofTransactions = this.transactions.reduce(
      (sum, { raw }) => sum + OVERHEAD_BYTES.transaction + 3 * raw.length,
      0,
    );
    return OVERHEAD_BYTES.header + ofTransactions + bytesOfLogs(this.logs);
  }

  /** Returns the serialised block, with full transactions if `full` is true and with transaction hashes otherwise. */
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
