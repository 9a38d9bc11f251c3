import { setImmediate as nextTurn } from 'node:timers/promises';
import { JsonText } from '../../rpc/json-text.js';
import type { Subscriber } from './subscriber.js';

const SENDS_PER_TURN = 500;

/** Hands events to subscribers, and lets the event loop turn now and then, so that calls are served and sockets drain. */
export class FanOut {
  #sends = 0;

  /** The event is made and serialised once, and only if somebody wants it. */
  async send(subscribers: Subscriber[], event: () => unknown): Promise<void> {
    let result: Buffer | undefined;
    for (const subscriber of subscribers) {
      subscriber.notify((result ??= Buffer.from(JsonText.of(event()).text)));
      if (++this.#sends % SENDS_PER_TURN === 0) await nextTurn();
    }
  }
}
