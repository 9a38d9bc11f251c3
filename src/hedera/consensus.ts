import type { TransactionId } from './transaction-id.js';

export type TransactionBody =
  | { operation: 'EthereumTransaction'; bytes: Uint8Array; maxAllowanceTinybars: bigint; callDataFileId?: string }
  | { operation: 'FileCreateTransaction'; contents: Uint8Array }
  | { operation: 'FileAppendTransaction'; fileId: string; contents: Uint8Array }
  | { operation: 'FileDeleteTransaction'; fileId: string };

export type Operation = TransactionBody['operation'];

export interface Submission {
  transactionId: TransactionId;
  /** The node's account. */
  node: string;
  maxFeeTinybars: bigint;
  body: TransactionBody;
}

export interface Receipt {
  /** Hedera's name, such as `SUCCESS`. */
  status: string;
  fileId?: string;
}

/**
 * The consensus nodes. Each call is one request to one node: nothing here retries, changes an id or picks another
 * node, because each of those can cost the payer again.
 */
export interface Consensus {
  /** Resolves when the other calls can be made without delay. */
  connect(): Promise<void>;
  /** A node to try, if possible a healthy one that is not among `avoid`. */
  pickNode(avoid: readonly string[]): string;
  healthy(node: string): boolean;
  /** The precheck code, or undefined if no answer came, so that the node may or may not have taken it. */
  submit(submission: Submission): Promise<string | undefined>;
  /** `pending` if the node has the transaction but no outcome; undefined if it lacks it or did not answer. Free. */
  receipt(transactionId: TransactionId, node: string): Promise<Receipt | 'pending' | undefined>;
}
