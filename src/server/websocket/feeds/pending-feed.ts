import type { Repeater } from '../../../scheduling/repeater.js';
import type { Runtime } from '../../../telemetry/runtime.js';
import type { PendingView } from '../../../transactions/pending-view.js';
import type { FanOut } from './fan-out.js';
import { poller } from './poller.js';
import type { Feed, Subscriber } from './subscriber.js';

const POLL_MS = 100;

export interface PendingFeedParts {
  runtime: Runtime;
  pending: PendingView;
}

interface Joining {
  resolve: () => void;
  reject: (error: unknown) => void;
}

/**
 * Polls the transaction pool on behalf of all `newPendingTransactions` subscriptions. It does not use the mirror node,
 * so it keeps working during a mirror node outage.
 */
export class PendingFeed implements Feed {
  readonly #joining = new Map<Subscriber, Joining>();
  readonly #hashSubscribers = new Set<Subscriber>();
  readonly #transactionSubscribers = new Set<Subscriber>();
  readonly #poller: Repeater;
  #cursor?: string;

  constructor(
    private readonly parts: PendingFeedParts,
    private readonly fanOut: FanOut,
  ) {
    this.#poller = poller('pending transactions', parts.runtime.logger, () => this.#step());
  }

  /**
   * Adds a subscriber after the next poll. That poll publishes the transactions that are already pending, so the new
   * subscriber receives only transactions that arrive later.
   */
  join(subscriber: Subscriber): Promise<void> {
    this.#poller.nudge();
    return new Promise((resolve, reject) => this.#joining.set(subscriber, { resolve, reject }));
  }

  leave(subscriber: Subscriber): void {
    this.#joining.get(subscriber)?.resolve();
    for (const group of [this.#joining, this.#hashSubscribers, this.#transactionSubscribers]) group.delete(subscriber);
  }

  close(): void {
    this.#poller.stop();
  }

  async #step(): Promise<number> {
    const joining = [...this.#joining];
    if (this.#hashSubscribers.size + this.#transactionSubscribers.size === 0) {
      this.#cursor = undefined;
      if (joining.length === 0) return Infinity;
    }
    try {
      const { hashes, cursor } = await this.parts.pending.arrivals(this.#cursor);
      this.#cursor = cursor;
      for (const hash of hashes) await this.#publish(hash);
    } catch (error) {
      for (const [, { reject }] of joining) reject(error);
      throw error;
    }
    for (const [subscriber, { resolve }] of joining) {
      const full = 'full' in subscriber.subject && subscriber.subject.full;
      if (this.#joining.delete(subscriber))
        (full ? this.#transactionSubscribers : this.#hashSubscribers).add(subscriber);
      resolve();
    }
    return POLL_MS;
  }

  async #publish(hash: string): Promise<void> {
    await this.fanOut.send([...this.#hashSubscribers], () => hash);
    // Some subscribers want the whole transaction instead of its hash. They get nothing if the transaction has already
    // been rejected, because it can then no longer be looked up.
    const transaction = this.#transactionSubscribers.size > 0 ? await this.parts.pending.transaction(hash) : undefined;
    if (transaction) await this.fanOut.send([...this.#transactionSubscribers], () => transaction);
  }
}
