import { setImmediate as nextTurn } from 'node:timers/promises';
import { JsonText } from '../../../rpc/json-text.js';
import { Tally } from '../../tally.js';
import type { Subscriber } from './subscriber.js';

/** The work of a notification is measured in bytes: its length, plus this much for the cost of any write. */
const WRITE_COST = 2048;
/** How much work is done for one holder before the next holder's turn, and in all before the event loop's turn. */
const WORK = { perHolder: 2 ** 16, perEventLoopTurn: 2 ** 20 };
/** The estimated memory that a queued event takes besides its JSON: for itself, and for each of its subscribers. */
const OVERHEAD_BYTES = { event: 256, subscriber: 16 };
const MB = 2 ** 20;
const MAX_QUEUED_BYTES = { total: 128 * MB, perHolder: 32 * MB };
const TOO_FAR_BEHIND = `too many notifications are waiting: one caller may have ${MAX_QUEUED_BYTES.perHolder / MB} MiB`;

/** An event that is waiting to be sent to the subscriptions of one caller, such as an API key or an IP. */
interface Delivery {
  result: Buffer;
  subscribers: Subscriber[];
  /** How many of `subscribers` have been notified. */
  done: number;
  next?: Delivery;
}

/** A linked list, because removing the first item of a long array is slow. */
interface Queue {
  first: Delivery;
  last: Delivery;
}

const bytesOf = ({ result, subscribers }: Delivery): number =>
  result.length + OVERHEAD_BYTES.event + OVERHEAD_BYTES.subscriber * subscribers.length;

function groupByHolder(subscribers: Subscriber[]): Map<string, Subscriber[]> {
  const groups = new Map<string, Subscriber[]>();
  for (const subscriber of subscribers) {
    const group = groups.get(subscriber.holder);
    if (group) group.push(subscriber);
    else groups.set(subscriber.holder, [subscriber]);
  }
  return groups;
}

/**
 * Delivers events to subscribers, in order. Each holder (an API key, an identity or an IP) has its own queue, and the
 * queues take turns. So a caller with thousands of subscriptions delays only its own notifications.
 */
export class FanOut {
  readonly #queues = new Map<string, Queue>();
  readonly #queuedBytes = new Tally();
  #bytesSinceTurn = 0;
  #delivering = false;

  /**
   * Queues an event for each subscriber, and resolves when there is room for the next event. `event` is called and
   * serialised once, or not at all if there are no subscribers.
   */
  async send(subscribers: Subscriber[], event: () => unknown): Promise<void> {
    if (subscribers.length === 0) return;
    const result = Buffer.from(JsonText.of(event()).text);
    for (const [holder, group] of groupByHolder(subscribers)) {
      this.#enqueue(holder, { result, subscribers: group, done: 0 });
    }
    if (!this.#delivering) void this.#deliverAll();

    // Backpressure: if many holders are behind at once, make the feed wait for them.
    while (this.#bytesSinceTurn >= WORK.perEventLoopTurn || this.#queuedBytes.total > MAX_QUEUED_BYTES.total) {
      this.#bytesSinceTurn = 0;
      await nextTurn();
    }
  }

  #enqueue(holder: string, delivery: Delivery): void {
    const queue = this.#queues.get(holder);
    const bytes = bytesOf(delivery);
    this.#bytesSinceTurn += bytes;
    if (queue && this.#queuedBytes.of(holder) + bytes > MAX_QUEUED_BYTES.perHolder) {
      // Close the sockets. Waiting for this holder would delay the others, and skipping the event would leave a gap.
      for (const subscriber of delivery.subscribers) subscriber.fail(TOO_FAR_BEHIND);
      return;
    }
    this.#queuedBytes.add(holder, bytes);
    if (queue) queue.last = queue.last.next = delivery;
    else this.#queues.set(holder, { first: delivery, last: delivery });
  }

  async #deliverAll(): Promise<void> {
    this.#delivering = true;
    let work = Infinity;
    while (this.#queues.size > 0) {
      for (const [holder, queue] of this.#queues) {
        // Yield to the event loop regularly, so that the relay keeps serving calls and flushing sockets.
        if (work >= WORK.perEventLoopTurn) {
          await nextTurn();
          work = 0;
        }
        work += this.#deliverSome(holder, queue);
      }
    }
    this.#delivering = false;
  }

  /** Delivers one turn's worth of a holder's notifications, and returns how much work that was. */
  #deliverSome(holder: string, queue: Queue): number {
    let work = 0;
    while (work < WORK.perHolder) {
      const delivery = queue.first;
      delivery.subscribers[delivery.done++]?.notify(delivery.result);
      work += delivery.result.length + WRITE_COST;
      if (delivery.done < delivery.subscribers.length) continue;

      this.#queuedBytes.add(holder, -bytesOf(delivery));
      if (!delivery.next) {
        this.#queues.delete(holder);
        break;
      }
      queue.first = delivery.next;
    }
    return work;
  }
}
