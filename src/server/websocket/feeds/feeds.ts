// src/server/websocket/feeds produces the events for `eth_subscribe`. `Feeds` assigns each subscription to one of two
// shared pollers: `BlockFeed` for `newHeads` and `logs`, or `PendingFeed` for `newPendingTransactions`. `LogIndex`
// finds the subscriptions that match a log, and `FanOut` delivers each event to its subscribers.

import type { Config } from '../../../config/load-config.js';
import type { Subject } from '../../../methods/method.js';
import { RpcError } from '../../../rpc/errors.js';
import { BlockFeed, type BlockFeedParts } from './block-feed.js';
import { FanOut } from './fan-out.js';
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
/** The limits on the addresses and topics in all log filters: of one IP or identity, and of the whole replica. */
const MAX_TERMS = { client: 20_000, replica: 200_000 };

export type FeedParts = BlockFeedParts & PendingFeedParts & { config: Pick<Config, 'WS_SUBSCRIPTION_LIMIT'> };

export function tooMany(what: string, limit: number): RpcError {
  return new RpcError(TOO_MANY_SUBSCRIPTIONS, `too many ${what}: the limit is ${limit}`);
}

const termsOf = (subject: Subject): number =>
  subject.kind === 'logs' ? subject.filter.addresses.length + subject.filter.topics.flat().length : 0;

/** Routes each of this replica's subscriptions to its feed, and enforces the limits that span connections. */
export class Feeds {
  readonly #blocks: BlockFeed;
  readonly #pending: PendingFeed;
  readonly #countByHolder = new Tally();
  readonly #termsByHolder = new Tally();
  readonly #termsByClient = new Tally();

  constructor(private readonly parts: FeedParts) {
    const fanOut = new FanOut();
    this.#blocks = new BlockFeed(parts, fanOut);
    this.#pending = new PendingFeed(parts, fanOut);
  }

  get followsHeads(): boolean {
    return this.#blocks.followsHeads;
  }

  /**
   * Adds a subscriber to its feed, or throws if a limit is reached. If this method returns, the caller must eventually
   * call `leave` exactly once, even if `joined` rejects.
   */
  join(subscriber: Subscriber, client: string): { joined: Promise<void>; leave: () => void } {
    const { subject, holder } = subscriber;
    const terms = termsOf(subject);
    this.#checkCount(holder);
    this.#checkTerms(terms, { holder, client });

    const count = (sign: 1 | -1): void => {
      this.#countByHolder.add(holder, sign);
      this.#termsByHolder.add(holder, sign * terms);
      this.#termsByClient.add(client, sign * terms);
    };
    const feed: Feed = subject.kind === 'newPendingTransactions' ? this.#pending : this.#blocks;
    count(1);
    return {
      joined: feed.join(subscriber),
      leave: () => {
        count(-1);
        feed.leave(subscriber);
      },
    };
  }

  rewind(head: bigint, first: bigint): void {
    this.#blocks.rewind(head, first);
  }

  close(): void {
    this.#blocks.close();
    this.#pending.close();
  }

  #checkCount(holder: string): void {
    const counts = this.#countByHolder;
    if (counts.total >= MAX_SUBSCRIPTIONS) throw tooMany('subscriptions on this relay', MAX_SUBSCRIPTIONS);
    // A caller may always fill one socket, however many subscriptions the operator allows on it.
    const share = Math.max(counts.shareOf(holder, MAX_SUBSCRIPTIONS), this.parts.config.WS_SUBSCRIPTION_LIMIT);
    if (counts.of(holder) >= share) throw tooMany('subscriptions of one caller', share);
  }

  #checkTerms(terms: number, { holder, client }: { holder: string; client: string }): void {
    if (terms === 0) return;
    const byHolder = this.#termsByHolder;
    if (this.#termsByClient.of(client) + terms > MAX_TERMS.client) {
      throw tooMany('addresses and topics in the subscriptions of one client', MAX_TERMS.client);
    }
    if (byHolder.total + terms > MAX_TERMS.replica) {
      throw tooMany('addresses and topics in the subscriptions on this relay', MAX_TERMS.replica);
    }
    // Many clients can share one API key or IPv6 /48, so its limit on addresses and topics is at least one client's.
    const share = Math.max(byHolder.shareOf(holder, MAX_TERMS.replica), MAX_TERMS.client);
    if (byHolder.of(holder) + terms > share) {
      throw tooMany('addresses and topics in the subscriptions of one caller', share);
    }
  }
}
