import type { Outcome } from './pool/failure.js';
import type { Entry } from './pool/queue.js';

/** The transactions that have just entered or left a sender's queue. */
interface QueueChange {
  admitted?: Pick<Entry, 'hash' | 'nonce'>;
  ended: { entry: Pick<Entry, 'hash' | 'nonce' | 'planIds'>; outcome: Outcome }[];
}

/**
 * A listener for what this replica does with transactions. Its methods run on the send path, so they must not throw or
 * block.
 */
export interface SendObserver {
  /** Called from within the JSON-RPC call that sends a transaction, before the prechecks. */
  arrived?(hash: string): void;
  /** Called after each attempt to reserve a transaction's fee in the budget. `startedMs` is by `performance.now()`. */
  held?(hold: { ethereumHash: string; amountTinybars: bigint }, attempt: { startedMs: number; refused: boolean }): void;
  changed(sender: string, change: QueueChange): void;
  /**
   * Called when a transaction has been sent to a consensus node. `code` is the status with which the node accepted or
   * refused it, and is absent if the node did not answer.
   */
  submitted(
    hash: string,
    attempt: {
      transactionId: string;
      operation: string;
      node: string;
      code?: string;
      holdTinybars: bigint;
      startedMs: number;
    },
  ): void;
}
