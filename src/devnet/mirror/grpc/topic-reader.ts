import { type TopicMessage, topicKey, topicMessageKey } from '../../../engine/state/topic.js';
import type { Ledger } from '../../ledger/ledger.js';

/**
 * Reads one topic's messages in order, as their blocks close.
 *
 * Reverting the chain to a snapshot removes messages, and later messages then reuse their sequence numbers and may have
 * earlier timestamps. The reader notices that, and continues with the first message that replaced a removed one.
 */
export class TopicReader {
  /** The messages that `next` has returned, oldest first. `next` drops any that a revert has removed from the chain. */
  readonly #read: TopicMessage[] = [];

  constructor(
    private readonly ledger: Ledger,
    private readonly topic: number,
  ) {}

  /** Returns the next message, or `undefined` if there is none yet. */
  next(): TopicMessage | undefined {
    for (let last = this.#read.at(-1); last && this.#message(last.sequence) !== last; last = this.#read.at(-1)) {
      this.#read.pop();
    }
    // A fork does not have the messages that were sent before the fork, so start after them.
    const previous = this.#read.at(-1) ?? this.ledger.state.source?.row(topicKey(this.topic));
    const message = this.#message((previous?.sequence ?? 0n) + 1n);
    if (message) this.#read.push(message);
    return message;
  }

  /** Skips the messages that have been sent so far, up to and including consensus time `time`. */
  skipTo(time: bigint): void {
    let message = this.next();
    while (message && message.timestamp <= time) message = this.next();
    // A message that is too new to skip must be returned by the next call of `next`.
    if (message) this.#read.pop();
  }

  #message(sequence: bigint): TopicMessage | undefined {
    const { state, blocks } = this.ledger;
    const newest = state.tables.row(topicKey(this.topic), blocks.head.to)?.sequence ?? 0n;
    return sequence <= newest ? state.tables.row(topicMessageKey(this.topic, sequence), blocks.head.to) : undefined;
  }
}
