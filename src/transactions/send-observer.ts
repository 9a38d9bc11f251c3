import type { Effects } from './pool/events.js';

/** Hears what this replica does with transactions. It must neither throw nor wait. */
export interface SendObserver {
  changed(sender: string, effects: Pick<Effects, 'admitted' | 'ended'>): void;
  /** Without a `code`, the node gave no answer. */
  submitted(
    hash: string,
    attempt: { transactionId: string; operation: string; node: string; code?: string; holdTinybars: bigint },
  ): void;
}
