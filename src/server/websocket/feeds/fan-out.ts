import { setImmediate as nextTurn } from 'node:timers/promises';
import { JsonText } from '../../../rpc/json-text.js';
import type { Subscriber } from './subscriber.js';

const PER_TURN = { sends: 500, bytes: 2 ** 20 };

/**
 * Delivers events to subscribers. It yields to the event loop periodically, so that a large broadcast does not keep the
 * relay from serving calls and flushing sockets.
 */
export class FanOut {
  #sinceTurn = { sends: 0, bytes: 0 };

  /**
   * Sends an event to each subscriber. `event` is called and serialised once, or not at all if there are no
   * subscribers.
   */
  async send(subscribers: Subscriber[], event: () => unknown): Promise<void> {
    let result: Buffer | undefined;
    for (const subscriber of subscribers) {
      subscriber.notify((result ??= Buffer.from(JsonText.of(event()).text)));
      const since = this.#sinceTurn;
      since.sends++;
      since.bytes += result.length;
      if (since.sends < PER_TURN.sends && since.bytes < PER_TURN.bytes) continue;
      this.#sinceTurn = { sends: 0, bytes: 0 };
      await nextTurn();
    }
  }
}
