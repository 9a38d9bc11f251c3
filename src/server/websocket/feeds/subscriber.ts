import type { Subject } from '../../../methods/method.js';

export interface Subscriber {
  readonly subject: Subject;
  /** The caller whose share of the relay this subscription uses. See `holderOf`. */
  readonly holder: string;
  /** Delivers an event. `result` is serialised JSON, and the same Buffer is passed to every subscriber. */
  notify(result: Buffer): void;
  /** Called when the feed cannot continue without skipping events for this subscriber. */
  fail(reason: string): void;
}

/** A source of events, which polls only while it has subscribers. */
export interface Feed {
  /**
   * Adds a subscriber. Once the promise resolves, the subscriber receives every later event in order, and no earlier
   * event.
   */
  join(subscriber: Subscriber): Promise<void>;
  /** Removes a subscriber. Also cancels a `join` that has not resolved yet. */
  leave(subscriber: Subscriber): void;
  close(): void;
}
