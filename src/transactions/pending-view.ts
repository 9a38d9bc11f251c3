import type { RpcError } from '../rpc/errors.js';

/** A transaction that the relay accepted, and then removed from its pool without executing it. */
export interface DroppedTransaction {
  /** The JSON-RPC error (-32003) that tells a client why the transaction was dropped. */
  error: RpcError;
  /** True if another transaction replaced this one or used its nonce. */
  superseded: boolean;
  /** Why the transaction was dropped. This is the message of `error`, without its "transaction rejected" prefix. */
  message: string;
  hederaStatus?: string;
  /** `droppedAtMs`, `sender` and `nonce` are absent if an earlier release of the relay dropped the transaction. */
  droppedAtMs?: number;
  sender?: string;
  nonce?: bigint;
}

/**
 * Gives the read methods access to the relay's transaction pool, which has the transactions that the mirror node does
 * not show yet. While Redis is down, `arrivals` throws, and the other methods behave as if the pool were empty.
 */
export interface PendingView {
  /**
   * The nonce that the sender should sign next. This is the mirror node's nonce, raised past the sender's queued
   * transactions and past executed transactions that the mirror node does not show yet.
   */
  nextNonce(sender: string, mirrorNonce: () => Promise<bigint>): Promise<bigint>;
  /** The sender's nonce on the network now. Like `nextNonce`, but ignores transactions that are still queued. */
  consensusNonce(sender: string, mirrorNonce: () => Promise<bigint>): Promise<bigint>;
  /**
   * Returns a pending transaction in JSON-RPC format, with null block fields. A transaction is pending from when it is
   * queued until the mirror node shows it.
   */
  transaction(hash: string): Promise<object | undefined>;
  /** Like `transaction`, for the sender's queued transaction with this nonce. */
  transactionWithNonce(sender: string, nonce: bigint): Promise<object | undefined>;
  /**
   * Whether a transaction is pending. Cheaper than `transaction`, which has to recover the sender from the signature.
   */
  has(hash: string): Promise<boolean>;
  /** Says why the transaction was dropped, if it was. */
  dropped(hash: string): Promise<DroppedTransaction | undefined>;
  /**
   * The hashes of the transactions that any replica accepted after `cursor`, oldest first, and the cursor for the next
   * call. Without a cursor, returns no hashes and the current position.
   */
  arrivals(cursor?: string): Promise<{ hashes: string[]; cursor: string }>;
}
