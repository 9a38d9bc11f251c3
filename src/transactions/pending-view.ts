import type { RpcError } from '../rpc/errors.js';

/** A transaction that ended without running. */
export interface DroppedTransaction {
  /** Error -32003, with the reason. */
  error: RpcError;
  /** True if another transaction replaced this one or used its nonce. */
  superseded: boolean;
  /** The reason alone, without the prefix that the error adds. */
  message: string;
  hederaStatus?: string;
  /** `droppedAtMs`, `sender` and `nonce` are absent if an earlier release of the relay dropped the transaction. */
  droppedAtMs?: number;
  sender?: string;
  nonce?: bigint;
}

/**
 * What the read methods can learn from the pool about transactions that the mirror does not show. While Redis is down
 * these methods behave as if the pool were empty, except that `arrivals` throws.
 */
export interface PendingView {
  /**
   * The nonce for the sender's next transaction. It counts queued transactions, and executed ones that the mirror
   * lacks.
   */
  nextNonce(sender: string, mirrorNonce: () => Promise<bigint>): Promise<bigint>;
  /** The nonce that consensus expects. It counts executed transactions that the mirror lacks, but no queued ones. */
  consensusNonce(sender: string, mirrorNonce: () => Promise<bigint>): Promise<bigint>;
  /** The transaction as JSON-RPC shows it, with null block fields, while it is queued, sent, or not yet mirrored. */
  transaction(hash: string): Promise<object | undefined>;
  /** Whether `transaction` would return the transaction. This is cheaper, because it does not recover the sender. */
  has(hash: string): Promise<boolean>;
  /** Says why the transaction was dropped, if it was. */
  dropped(hash: string): Promise<DroppedTransaction | undefined>;
  /**
   * The hashes of the transactions that any replica accepted after `cursor`, oldest first, and the cursor for the next
   * call. Without a cursor, returns no hashes and the current position.
   */
  arrivals(cursor?: string): Promise<{ hashes: string[]; cursor: string }>;
}
