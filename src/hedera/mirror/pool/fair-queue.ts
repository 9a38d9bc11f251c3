import type { Share } from '../../../scheduling/call-scope.js';

export interface Queued {
  readonly share: Share;
  /** Orders the requests of one caller. The lowest goes first. */
  readonly rankMs: number;
  /** How many requests this entry stands for. The first request of a call also stands for the call's later requests. */
  readonly cost: number;
}

interface CallerQueue<Entry> {
  /** Sorted by `rankMs`. Never empty. */
  entries: Entry[];
  cost: number;
  /** The virtual time at which the caller's next request is due. */
  dueAt: number;
}

/**
 * A weighted fair queue. Each caller has a queue of its own, and the callers take turns in proportion to their weights.
 *
 * Turns are ordered by virtual time. A caller's requests are due `1 / weight` apart, and the request that is due first
 * goes next. A newcomer starts from the current virtual time, so it does not wait for other callers' backlogs.
 */
export class FairQueue<Entry extends Queued> {
  readonly #callers = new Map<Share, CallerQueue<Entry>>();
  #virtualTime = 0;
  #totalWeight = 0;
  #size = 0;

  get size(): number {
    return this.#size;
  }

  /** The total cost of a caller's waiting requests. */
  costOf(share: Share): number {
    return this.#callers.get(share)?.cost ?? 0;
  }

  /** Returns how many requests, of all callers, would be served until a new entry of this cost is complete. */
  servedUntil(share: Share, cost: number): number {
    const own = this.costOf(share) + cost;
    let total = own;
    for (const [other, queue] of this.#callers) {
      if (other !== share) total += Math.min(queue.cost, (own * other.weight) / share.weight);
    }
    return total;
  }

  add(entry: Entry): void {
    const { share } = entry;
    let queue = this.#callers.get(share);
    if (!queue) {
      queue = { entries: [], cost: 0, dueAt: this.#virtualTime + 1 / share.weight };
      this.#callers.set(share, queue);
      this.#totalWeight += share.weight;
    }
    queue.entries.splice(queue.entries.findLastIndex(({ rankMs }) => rankMs <= entry.rankMs) + 1, 0, entry);
    queue.cost += entry.cost;
    share.queuedRequests++;
    this.#size++;
  }

  /** Returns the request whose turn is next, without removing it. Callers for which `mayStart` is false are skipped. */
  peek(mayStart: (share: Share) => boolean): Entry | undefined {
    let first: CallerQueue<Entry> | undefined;
    for (const [share, queue] of this.#callers) {
      if ((!first || queue.dueAt < first.dueAt) && mayStart(share)) first = queue;
    }
    return first?.entries[0];
  }

  /** Removes a request that is being sent, and uses up its caller's turn. */
  take(entry: Entry): void {
    const queue = this.#callers.get(entry.share);
    if (!queue) return;
    // A caller that `peek` skipped for a while must not catch up in one burst, so its turns do not accumulate.
    queue.dueAt = Math.max(queue.dueAt, this.#virtualTime) + 1 / entry.share.weight;
    this.#virtualTime += 1 / this.#totalWeight;
    this.remove(entry);
  }

  /** Removes a request without using up its caller's turn. */
  remove(entry: Entry): void {
    const { share } = entry;
    const queue = this.#callers.get(share);
    const index = queue?.entries.indexOf(entry) ?? -1;
    if (!queue || index < 0) return;
    queue.entries.splice(index, 1);
    queue.cost -= entry.cost;
    share.queuedRequests--;
    this.#size--;
    if (queue.entries.length > 0) return;
    this.#callers.delete(share);
    this.#totalWeight -= share.weight;
  }
}
