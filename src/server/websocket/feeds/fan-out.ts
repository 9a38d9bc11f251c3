import { setImmediate as nextTurn } from 'node:timers/promises';
import { JsonText } from '../../../rpc/json-text.js';
import type { Subscriber } from './subscriber.js';

const PER_TURN = { sends: 500, bytes: 2 ** 20 };

/** Hands events to subscribers, and lets the event loop turn now and then, so that calls are served and sockets drain. */
export class FanOut {
  #sinceTurn = { sends: 0, bytes: 0 };

  /** The event is made and serialised once, and only if somebody wants it. */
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
