import type { NodeFault } from './node-picker.js';
import type { TransactionId } from './transaction-id.js';

export type TransactionBody =
  | { operation: 'EthereumTransaction'; bytes: Uint8Array; maxAllowanceTinybars: bigint; callDataFileId?: string }
  | { operation: 'FileCreateTransaction'; contents: Uint8Array }
  | { operation: 'FileAppendTransaction'; fileId: string; contents: Uint8Array }
  | { operation: 'FileDeleteTransaction'; fileId: string };

export type Operation = TransactionBody['operation'];

export interface Submission {
  transactionId: TransactionId;
  /** The account id of the consensus node. */
  node: string;
  maxFeeTinybars: bigint;
  body: TransactionBody;
}

/**
 * A node's immediate answer to a submitted transaction, before consensus (Hedera's "precheck"). With
 * `INSUFFICIENT_TX_FEE`, the node also reports the fee that it requires.
 */
export interface Precheck {
  /** Hedera's name for the status, such as `OK` or `BUSY`. */
  status: string;
  requiredFeeTinybars?: bigint;
}

/**
 * The outcome of sending a transaction to a node. After `no answer`, the node may have accepted the transaction. After
 * `not delivered`, the transaction certainly did not reach the node. After `not signed`, the paying account's signer
 * failed, and the node was not contacted.
 */
export type SubmitResult = Precheck | 'no answer' | 'not delivered' | 'not signed';

export interface Receipt {
  /** Hedera's name for the status, such as `SUCCESS`. */
  status: string;
  fileId?: string;
}

/**
 * The client for Hedera's consensus nodes. Each call sends one request to one node. Retrying is left to the caller,
 * because each retry can cost another transaction fee.
 */
export interface Consensus {
  /** Loads the SDK and the list of nodes, so that later calls of the other methods do not have to wait for them. */
  connect(): Promise<void>;
  nodeCount(): number;
  /** Picks a node to try, preferring a healthy node that is not in `avoid`. */
  pickNode(avoid: readonly string[]): string;
  healthy(node: string): boolean;
  /** Reports that a node has failed, so that `pickNode` avoids it for a while. `fault` says how it failed. */
  reportFault(node: string, fault: NodeFault, cause?: unknown): void;
  /**
   * Reports that a transaction sent through this node has reached consensus. If `pickNode` was avoiding the node
   * because it had lost transactions, the node is picked again.
   */
  reportDelivery(node: string): void;
  submit(submission: Submission): Promise<SubmitResult>;
  /**
   * Asks a node for a receipt, which is free. Returns `pending` if the node has the transaction but no outcome yet, and
   * undefined if the node does not know the transaction or did not answer.
   */
  receipt(transactionId: TransactionId, node: string): Promise<Receipt | 'pending' | undefined>;
}
