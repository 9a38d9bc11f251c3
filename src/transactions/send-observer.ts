import type { Effects } from './pool/events.js';

/**
 * A listener for what this replica does with transactions. Its methods run on the send path, so they must not throw or
 * block.
 */
export interface SendObserver {
  changed(sender: string, effects: Pick<Effects, 'admitted' | 'ended'>): void;
  /** A transaction was handed to a node. `code` is the precheck status, and is absent if the node did not answer. */
  submitted(
    hash: string,
    attempt: { transactionId: string; operation: string; node: string; code?: string; holdTinybars: bigint },
  ): void;
}
