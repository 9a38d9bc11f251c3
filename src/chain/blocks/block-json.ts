import type { TransactionJson } from '../../rpc/transaction-json.js';

// The JSON-RPC forms of blocks, receipts and logs. All strings are hex unless noted otherwise.

export interface LogJson {
  address: string;
  topics: string[];
  data: string;
  blockHash: string;
  blockNumber: string;
  /**
   * Absent from the results of a log search with `TRANSACTION_INDEXES=mirror`, because that search does not fetch block
   * headers.
   */
  blockTimestamp?: string;
  transactionHash: string;
  transactionIndex: string;
  logIndex: string;
  removed: false;
}

export interface ReceiptJson {
  blockHash: string;
  blockNumber: string;
  transactionHash: string;
  transactionIndex: string;
  type: string;
  status: '0x0' | '0x1';
  from: string;
  to: string | null;
  contractAddress: string | null;
  gasUsed: string;
  cumulativeGasUsed: string;
  effectiveGasPrice: string;
  logs: LogJson[];
  logsBloom: string;
  /**
   * For a failed transaction, the revert data or the hex-encoded name of the Hedera status. Not a standard Ethereum
   * field, but programs written for Hedera read it.
   */
  revertReason?: string;
}

/** The fields of a Cancun block header, in RLP encoding order. */
export const HEADER_FIELDS = [
  'parentHash',
  'sha3Uncles',
  'miner',
  'stateRoot',
  'transactionsRoot',
  'receiptsRoot',
  'logsBloom',
  'difficulty',
  'number',
  'gasLimit',
  'gasUsed',
  'timestamp',
  'extraData',
  'mixHash',
  'nonce',
  'baseFeePerGas',
  'withdrawalsRoot',
  'blobGasUsed',
  'excessBlobGas',
  'parentBeaconBlockRoot',
] as const;

export type HeaderJson = Record<'hash' | (typeof HEADER_FIELDS)[number], string>;

export interface BlockTransaction {
  transaction: TransactionJson;
  receipt: ReceiptJson;
  /** The signed, serialised transaction. */
  raw: string;
  /** The consensus timestamp, in the mirror node's `seconds.nanoseconds` format. */
  timestamp: string;
}

/** Everything that the relay serves about a block. Replicas share it through Redis as JSON. */
export interface BlockData {
  header: HeaderJson;
  size: string;
  transactions: BlockTransaction[];
  /**
   * Maps each log emitter's EVM address to its long-zero address (its Hedera entity number padded to 20 bytes), because
   * a log filter may use either address.
   */
  longZero?: Record<string, string>;
}
