import type { Caller } from '../../rpc/caller.js';
import { holderOf } from '../../rpc/holder.js';
import type { Entry, Queue } from './queue.js';

/** How much of the pool one caller's transactions take up. */
export interface Share {
  transactions: number;
  bytes: number;
}

interface Counted {
  caller: string;
  bytes: number;
  /** True until the pool has accepted or refused the transaction. */
  isArriving: boolean;
}

export const NO_SHARE: Readonly<Share> = { transactions: 0, bytes: 0 };

/**
 * Names the party that a transaction counts against: its API key if it has one, and otherwise its IP or IPv6 /48. As in
 * the budget, an identity from RATE_LIMIT_IDENTITY plays no part.
 */
export const callerName = ({ keyId, ip }: Caller): string => holderOf({ keyId, ip });

/**
 * Counts what each caller has in the pool, so that one caller cannot fill it by using many sender addresses.
 *
 * Only the transactions that this replica accepted are counted, and only in memory. Counts in Redis would never go down
 * again when a replica of an earlier release removed a transaction.
 */
export class CallerShares {
  /** By sender, and then by hash. */
  readonly #transactions = new Map<string, Map<string, Counted>>();
  readonly #shares = new Map<string, Share>();

  constructor(private readonly queueOf: (sender: string) => Queue | undefined) {}

  /** Returns the caller that sent a queued transaction, or undefined if another replica accepted the transaction. */
  callerOf(sender: string, hash: string): string | undefined {
    return this.#transactions.get(sender)?.get(hash)?.caller;
  }

  /**
   * Runs `admit`, which tries to add a transaction to the pool, and passes it what the caller has there already. The
   * transaction is counted before `admit` runs, so that the transactions of a burst see each other.
   */
  async count<T>(
    { caller, sender, entry }: { caller: string; sender: string; entry: Pick<Entry, 'hash' | 'bytes'> },
    admit: (share: Share) => Promise<T>,
  ): Promise<T> {
    this.#forget(sender, entry.hash);
    const share = this.#shares.get(caller) ?? NO_SHARE;
    const counted = { caller, bytes: entry.bytes, isArriving: true };
    const ofSender = this.#transactions.get(sender) ?? new Map<string, Counted>();
    this.#transactions.set(sender, ofSender.set(entry.hash, counted));
    this.#shares.set(caller, { transactions: share.transactions + 1, bytes: share.bytes + entry.bytes });
    try {
      return await admit(share);
    } finally {
      counted.isArriving = false;
      this.refresh(sender);
    }
  }

  /** Stops counting the sender's transactions that have left its queue. Call it whenever the queue changes. */
  refresh(sender: string): void {
    const ofSender = this.#transactions.get(sender);
    if (!ofSender) return;
    const queued = new Set(this.queueOf(sender)?.entries.map(({ hash }) => hash));
    for (const [hash, { isArriving }] of ofSender) if (!isArriving && !queued.has(hash)) this.#forget(sender, hash);
  }

  #forget(sender: string, hash: string): void {
    const ofSender = this.#transactions.get(sender);
    const counted = ofSender?.get(hash);
    if (!ofSender || !counted) return;
    ofSender.delete(hash);
    if (ofSender.size === 0) this.#transactions.delete(sender);

    const { transactions, bytes } = this.#shares.get(counted.caller) ?? NO_SHARE;
    if (transactions <= 1) this.#shares.delete(counted.caller);
    else this.#shares.set(counted.caller, { transactions: transactions - 1, bytes: bytes - counted.bytes });
  }
}
