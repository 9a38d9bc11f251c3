// src/server/websocket/feeds produces the events for `eth_subscribe`. `Feeds` assigns each subscription to one of two
// shared pollers: `BlockFeed` for `newHeads` and `logs`, or `PendingFeed` for `newPendingTransactions`. `LogIndex`
// finds the subscriptions that match a log, and `FanOut` delivers each event to its subscribers.

import type { Subject } from '../../../methods/method.js';
import { RpcError } from '../../../rpc/errors.js';
import { BlockFeed, type BlockFeedParts } from './block-feed.js';
import { PendingFeed, type PendingFeedParts } from './pending-feed.js';
import type { Feed, Subscriber } from './subscriber.js';
import { Tally } from '../../tally.js';

/**
 * The error code for too many subscriptions, as in the Hiero relay (the established Hedera relay). The usual code for
 * an exceeded limit, -32005, would make clients retry.
 */
const TOO_MANY_SUBSCRIPTIONS = -32608;
/**
 * The limit on subscriptions across all connections. The separate limits on connections, subscriptions per connection
 * and filter size would, multiplied together, allow far more than fits in memory, so the totals are limited too.
 */
const MAX_SUBSCRIPTIONS = 50_000;
/** The limits on the total number of addresses and topics in log filters, per client and for the whole replica. */
const MAX_TERMS = { client: 20_000, replica: 200_000 };

export type FeedParts = BlockFeedParts & PendingFeedParts;

export function tooMany(what: string, limit: number): RpcError {
  return new RpcError(TOO_MANY_SUBSCRIPTIONS, `too many ${what}: the limit is ${limit}`);
}

const termsOf = (subject: Subject): number =>
  subject.kind === 'logs' ? subject.filter.addresses.length + subject.filter.topics.flat().length : 0;

/** Routes each of this replica's subscriptions to its feed, and enforces the limits that span connections. */
export class Feeds {
  readonly #blocks: BlockFeed;
  readonly #pending: PendingFeed;
  readonly #terms = new Tally();
  #count = 0;

  constructor(parts: FeedParts) {
    this.#blocks = new BlockFeed(parts);
    this.#pending = new PendingFeed(parts);
  }

  get followsHeads(): boolean {
    return this.#blocks.followsHeads;
  }

  /**
   * Adds a subscriber to its feed, or throws if a limit is reached. If this method returns, the caller must eventually
   * call `leave` exactly once, even if `joined` rejects.
   */
  join(subscriber: Subscriber, client: string): { joined: Promise<void>; leave: () => void } {
    const terms = termsOf(subscriber.subject);
    if (this.#count >= MAX_SUBSCRIPTIONS) throw tooMany('subscriptions on this relay', MAX_SUBSCRIPTIONS);
    if (this.#terms.of(client) + terms > MAX_TERMS.client) {
      throw tooMany('addresses and topics in the subscriptions of one client', MAX_TERMS.client);
    }
    if (this.#terms.total + terms > MAX_TERMS.replica) {
      throw tooMany('addresses and topics in the subscriptions on this relay', MAX_TERMS.replica);
    }

    const feed: Feed = subscriber.subject.kind === 'newPendingTransactions' ? this.#pending : this.#blocks;
    this.#count++;
    this.#terms.add(client, terms);
    return {
      joined: feed.join(subscriber),
      leave: () => {
        this.#count--;
        this.#terms.add(client, -terms);
        feed.leave(subscriber);
      },
    };
  }

  rewind(head: bigint): void {
    this.#blocks.rewind(head);
  }

  close(): void {
    this.#blocks.close();
    this.#pending.close();
  }
}
