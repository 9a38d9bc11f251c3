import { boundedMap } from '../../values/bounded-map.js';
import type { Sent } from '../pool/submission.js';

const MAX_WATCHED = 10_000;
/**
 * The delay before a transaction's first receipt poll is `fraction` of the shortest time that any of the last `samples`
 * transactions was pending. It is never more than `longestMs`.
 */
const DELAY = { fraction: 0.75, samples: 8, longestMs: 2500 };

/**
 * Avoids useless polling by delaying the first receipt poll until the receipt is likely to be almost ready. The delay
 * is based on how long nodes answered "pending" for recent transactions. (The total time to a receipt would also
 * include stalls in the relay.) If one receipt is ready at the first poll, the delay drops to zero.
 */
export class FirstPoll {
  readonly #watched = boundedMap<{ sinceMs: number; pendingMs: number }>(MAX_WATCHED);
  #pendingMs = Array<number>(DELAY.samples).fill(0);

  /** How long to wait before this poll. Only the first poll of an id is delayed. */
  delayMs({ transactionId, accepted, follower, sentAtMs }: Sent, nowMs: number): number {
    // Don't delay a follower (a transaction sent before the previous nonce had a receipt). It is first polled when the
    // nonces ahead of it have their receipts, so it has waited already.
    if (!accepted || follower || this.#watched.has(transactionId)) return 0;
    this.#watched.set(transactionId, { sinceMs: nowMs, pendingMs: 0 });
    return Math.min(DELAY.fraction * Math.min(...this.#pendingMs), DELAY.longestMs) - Math.max(0, nowMs - sentAtMs);
  }

  pending({ transactionId }: Sent, askedAtMs: number): void {
    const watched = this.#watched.get(transactionId);
    if (watched) watched.pendingMs = askedAtMs - watched.sinceMs;
  }

  decided({ transactionId }: Sent): void {
    const watched = this.#watched.get(transactionId);
    this.#watched.delete(transactionId);
    if (watched) this.#pendingMs = [...this.#pendingMs.slice(1), watched.pendingMs];
  }
}
