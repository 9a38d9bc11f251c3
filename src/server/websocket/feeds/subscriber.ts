import type { Subject } from '../../../methods/method.js';

export interface Subscriber {
  readonly subject: Subject;
  /** `result` is JSON, and the same bytes for every subscriber. */
  notify(result: Buffer): void;
  /** The feed cannot go on without a gap. */
  fail(reason: string): void;
}

/** A source of events, which polls only while it has subscribers. */
export interface Feed {
  /** Once this resolves, the subscriber gets every later event, in order, and no earlier one. */
  join(subscriber: Subscriber): Promise<void>;
  /** Also withdraws a `join` that has not yet resolved. */
  leave(subscriber: Subscriber): void;
  close(): void;
}
