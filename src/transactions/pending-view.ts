import type { RpcError } from '../rpc/errors.js';

/**
 * What the relay knows of transactions that the mirror does not show, for the read methods. While Redis is down it
 * knows nothing, and only `arrivals` throws.
 */
export interface PendingView {
  /** The nonce for the sender's next transaction, counting those that are queued, or have run but are not mirrored. */
  nextNonce(sender: string, mirrorNonce: () => Promise<bigint>): Promise<bigint>;
  /** The nonce that consensus expects: it counts those that have run but are not mirrored, and none that is queued. */
  consensusNonce(sender: string, mirrorNonce: () => Promise<bigint>): Promise<bigint>;
  /** The transaction as JSON-RPC shows it, with null block fields, while it is queued, sent, or not yet mirrored. */
  transaction(hash: string): Promise<object | undefined>;
  /** Whether `transaction` would give it. This spares recovering its sender. */
  has(hash: string): Promise<boolean>;
  /** Error -32003, if the hash was given out and its transaction ended without running. */
  rejection(hash: string): Promise<RpcError | undefined>;
  /** The hashes admitted on any replica after `cursor`, oldest first. Without a cursor: none, and where we are now. */
  arrivals(cursor?: string): Promise<{ hashes: string[]; cursor: string }>;
}
