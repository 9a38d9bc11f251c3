import { randomBytes } from 'node:crypto';
import type { Subject, Subscriptions } from '../../methods/method.js';
import { quantity, toHex } from '../../rpc/hex.js';
import { tooMany, type Feeds } from './feeds/feeds.js';
import type { SocketMetrics } from './socket-metrics.js';
import type { Outbox } from './outbox.js';

const NOTIFICATION_SUFFIX = Buffer.from('}}');

interface Parts {
  feeds: Feeds;
  outbox: Outbox;
  metrics: SocketMetrics;
  client: string;
  holder: string;
  limit: number;
  fail: (reason: string) => void;
}

interface Subscription {
  /** Notifications that are buffered until the client has been sent the subscription id. Undefined after that. */
  held?: Buffer[];
  end(): void;
}

/** Manages the `eth_subscribe` subscriptions of one WebSocket connection. */
export class SocketSubscriptions {
  readonly #byId = new Map<string, Subscription>();
  #closed = false;

  constructor(private readonly parts: Parts) {}

  /**
   * Runs `answer` for one incoming message and sends the response. Notifications for any subscription that the message
   * opened are buffered until then, so that the client always learns a subscription's id first.
   */
  async sendAnswer(answer: (subscriptions: Subscriptions) => Promise<string>): Promise<void> {
    const { outbox } = this.parts;
    const opened: string[] = [];
    const body = await answer({
      open: async (subject) => {
        const id = quantity(BigInt(toHex(randomBytes(16))) | (1n << 127n));
        opened.push(id);
        await this.#open(id, subject);
        return id;
      },
      cancel: (id) => this.#cancel(id),
    });
    if (body !== '') outbox.send(Buffer.from(body));

    for (const id of opened) {
      // Cancel the subscription if the response does not contain its id, because the client could never unsubscribe.
      // The id is missing if the call failed, timed out, or was a JSON-RPC notification, which gets no response.
      if (!body.includes(id)) this.#cancel(id);
      const subscription = this.#byId.get(id);
      for (const message of subscription ? this.#takeHeld(subscription) : []) outbox.send(message);
    }
  }

  close(): void {
    this.#closed = true;
    for (const id of this.#byId.keys()) this.#cancel(id);
  }

  async #open(id: string, subject: Subject): Promise<void> {
    const { feeds, outbox, metrics, client, holder, limit, fail } = this.parts;
    if (this.#closed) return;
    if (this.#byId.size >= limit) throw tooMany('subscriptions on one socket', limit);

    const prefix = Buffer.from(
      `{"jsonrpc":"2.0","method":"eth_subscription","params":{"subscription":"${id}","result":`,
    );
    const notify = (result: Buffer): void => {
      const subscription = this.#byId.get(id);
      if (!subscription) return;
      const message = Buffer.concat([prefix, result, NOTIFICATION_SUFFIX]);
      if (subscription.held) outbox.hold(message, subscription.held);
      else outbox.send(message);
    };
    const { joined, leave } = feeds.join({ subject, holder, notify, fail }, client);
    const observeLifetime = metrics.subscriptionSeconds.startTimer();
    const end = (): void => {
      leave();
      observeLifetime();
    };
    this.#byId.set(id, { held: [], end });
    await joined;
  }

  #cancel(id: string): boolean {
    const subscription = this.#byId.get(id);
    if (!subscription) return false;
    this.#byId.delete(id);
    this.#takeHeld(subscription);
    subscription.end();
    return true;
  }

  #takeHeld(subscription: Subscription): Buffer[] {
    const { held = [] } = subscription;
    subscription.held = undefined;
    this.parts.outbox.release(held);
    return held;
  }
}
