import type { Subject } from '../../../methods/method.js';
import { RpcError } from '../../../rpc/errors.js';
import { BlockFeed, type BlockFeedParts } from './block-feed.js';
import { PendingFeed, type PendingFeedParts } from './pending-feed.js';
import type { Feed, Subscriber } from './subscriber.js';
import { Tally } from '../../tally.js';

/** The Hiero relay's code. Clients would take -32005 as a reason to try again. */
const TOO_MANY_SUBSCRIPTIONS = -32608;
/** The limits on sockets, subscriptions and filters multiply to far more than a heap holds, so the sums are bounded too. */
const MAX_SUBSCRIPTIONS = 50_000;
const MAX_TERMS = { client: 20_000, replica: 200_000 };

export type FeedParts = BlockFeedParts & PendingFeedParts;

export function tooMany(what: string, limit: number): RpcError {
  return new RpcError(TOO_MANY_SUBSCRIPTIONS, `too many ${what}: the limit is ${limit}`);
}

const termsOf = (subject: Subject): number =>
  subject.kind === 'logs' ? subject.filter.addresses.length + subject.filter.topics.flat().length : 0;

/** Every subscription of this replica. */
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

  /** Throws if there is no room. Otherwise `leave` is to be called once, whatever becomes of `joined`. */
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
