import type { TransactionJson } from '../../rpc/transaction-json.js';

// Blocks and their parts as JSON-RPC shows them. Every string is hex.

export interface LogJson {
  address: string;
  topics: string[];
  data: string;
  blockHash: string;
  blockNumber: string;
  /** Absent where a search gives the mirror's own positions, and so reads no header. */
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
  /** Of a failed transaction: its revert data, or the name of its status. Programs written for Hedera read it. */
  revertReason?: string;
}

/** In the order of a Cancun header's encoding. */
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
  /** The signed bytes. */
  raw: string;
  /** The consensus time, as the mirror writes it. */
  timestamp: string;
}

/** All that is shown of a block. Replicas share it as JSON. */
export interface BlockData {
  header: HeaderJson;
  size: string;
  transactions: BlockTransaction[];
  /** The long-zero address of each emitter that is shown under another, since a filter may name either. */
  longZero?: Record<string, string>;
}
