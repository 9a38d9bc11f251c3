import { boundedMap } from '../../cache/bounded-map.js';
import type { Submission } from '../pool/queue.js';

const MAX_WATCHED = 10_000;
const LATEST = 8;
const SHARE = 0.75;
const MOST_MS = 2500;

/**
 * Spares the nodes the polls that come too early. It goes by how long nodes have lately said "pending", and not by how
 * long receipts took, which a wait for the budget or a stall would stretch. One early receipt ends the delay.
 */
export class FirstPoll {
  readonly #watched = boundedMap<{ sinceMs: number; pendingMs: number }>(MAX_WATCHED);
  #pendingMs = Array<number>(LATEST).fill(0);

  /** How long to wait before asking. Only an id's first poll waits. */
  delayMs({ transactionId, accepted, follower, sentAtMs }: Submission, nowMs: number): number {
    // One that follows others in a series is first polled when they have their receipts.
    if (!accepted || follower || this.#watched.has(transactionId)) return 0;
    this.#watched.set(transactionId, { sinceMs: nowMs, pendingMs: 0 });
    return Math.min(SHARE * Math.min(...this.#pendingMs), MOST_MS) - Math.max(0, nowMs - sentAtMs);
  }

  pending({ transactionId }: Submission, askedAtMs: number): void {
    const watched = this.#watched.get(transactionId);
    if (watched) watched.pendingMs = askedAtMs - watched.sinceMs;
  }

  decided({ transactionId }: Submission): void {
    const watched = this.#watched.get(transactionId);
    this.#watched.delete(transactionId);
    if (watched) this.#pendingMs = [...this.#pendingMs.slice(1), watched.pendingMs];
  }
}
