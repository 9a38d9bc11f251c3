import { LRUCache } from 'lru-cache';
import { smallest } from '../../values/bigints.js';
import { sleep } from '../../scheduling/sleep.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { MirrorNodeClient } from '../mirror-node-client.js';
import type { MirrorBlock } from '../mirror/ledger-records.js';
import { MirrorView } from './mirror-view.js';

const POLL_MS = { shortest: 50, shortestWhenLagging: 500, longest: 1000 };
/** The backoff before a question is repeated is a quarter of the time that the question has been open, up to this limit. */
const MAX_BACKOFF_MS = 5000;
/**
 * Routes such as `/accounts` can catch up while no new block appears. So even without new data, one question in total is
 * repeated in each interval of this length.
 */
const IDLE_REPEAT_MS = 3000;
const MAX_OPEN_QUESTIONS = 50_000;
/** How many recent blocks are searched for the newest block with transactions. This is one page of the mirror. */
const MAX_SCANNED_BLOCKS = 100n;

interface Reading {
  view: MirrorView;
  /** Increases whenever the mirror has new data. */
  version: number;
}

interface OpenQuestion {
  /** Both by `performance.now()`. */
  openedAt: number;
  notBefore: number;
  /** The version of the mirror's data that had no answer to the question. */
  version?: number;
}

/**
 * Follows the mirror's progress for the whole send path. Waiting transactions ask their questions through the watcher,
 * which repeats a question only after the mirror has new data. So a frozen network costs the same few mirror calls
 * however many transactions are waiting. The watcher has no timer, and makes no call while nothing waits.
 */
export class MirrorWatcher {
  readonly #mirror: MirrorNodeClient;
  readonly #questions = new LRUCache<string, OpenQuestion>({ maxSize: MAX_OPEN_QUESTIONS, sizeCalculation: () => 1 });
  #reading?: Promise<Reading>;
  /** When the last reading ended, by `performance.now()`. Infinity while a reading is in flight. */
  #readAt = -Infinity;
  #pollMs = POLL_MS.shortest;
  /** When any question was last run, by `performance.now()`. */
  #askedAt = -Infinity;
  #lagMs = 0;
  #furthest = { headMs: 0, listedToMs: 0, version: 0 };
  #scannedToBlock = -1n;
  /** The start of the newest block that is known to contain transactions. */
  #newestActivityNanos = 0n;

  constructor(
    mirror: MirrorNodeClient,
    private readonly clock: Clock,
  ) {
    this.#mirror = mirror.scoped({ urgent: true });
  }

  /** Reads the mirror's progress now, or joins a reading that is in flight. */
  async currentView(): Promise<MirrorView> {
    return (await this.#readIfOlderThan(0)).view;
  }

  /** Polls quickly again, because a receipt has shown that the mirror is about to get new data. */
  expectNewData(): void {
    // A mirror that lags by seconds has nothing new every few milliseconds.
    this.#pollMs = Math.min(Math.max(this.#lagMs / 4, POLL_MS.shortest), POLL_MS.shortestWhenLagging);
  }

  /**
   * Runs `question` if the mirror has new data since the last call with this `key`, and returns the question's answer.
   * Returns undefined if the question was not due or had no answer. Throws if the mirror fails.
   */
  async ask<T>(key: string, question: (view: MirrorView) => Promise<T | undefined>): Promise<T | undefined> {
    const { view, version } = await this.#readIfOlderThan(this.#pollMs);
    const now = performance.now();
    const open = this.#questions.get(key) ?? { openedAt: now, notBefore: now };
    const hasNewData = open.version !== version;
    if (now < open.notBefore || (!hasNewData && now < this.#askedAt + IDLE_REPEAT_MS)) return undefined;

    this.#askedAt = now;
    this.#questions.set(key, open);
    open.notBefore = now + Math.min(Math.max((now - open.openedAt) / 4, this.#pollMs), MAX_BACKOFF_MS);
    const answer = await question(view);
    open.version = version;
    return answer;
  }

  /** Waits until the next reading is due. Call this between two calls of `ask`. */
  pause(): Promise<void> {
    const sinceReadingMs = Math.max(0, performance.now() - this.#readAt);
    return sleep(Math.max(this.#pollMs - sinceReadingMs, POLL_MS.shortest));
  }

  /** A failed reading is shared in the same way, so a mirror that is down is not asked more often. */
  #readIfOlderThan(maxAgeMs: number): Promise<Reading> {
    if (this.#reading && performance.now() - this.#readAt < maxAgeMs) return this.#reading;
    this.#readAt = Infinity;
    this.#pollMs = Math.min(this.#pollMs * 2, POLL_MS.longest);
    this.#reading = this.#read().finally(() => (this.#readAt = performance.now()));
    return this.#reading;
  }

  async #read(): Promise<Reading> {
    const mirror = this.#mirror.pinned();
    const head = await mirror.latestBlock();
    const [newestTransaction] = await mirror.newestTransactions({ limit: 1 });
    const newestNanos = newestTransaction?.consensus_timestamp ?? 0n;

    // On a quiet network the newest transaction can be old. `/transactions` is then still up to date, provided that
    // every block after that transaction is empty.
    const scannedToNanos = await this.#scanBlocks(mirror, head, newestNanos);
    const isUpToDate = newestNanos >= this.#newestActivityNanos;
    const listedToNanos = smallest(isUpToDate ? scannedToNanos : newestNanos, head.timestamp.to);
    const view = new MirrorView(mirror, { headNanos: head.timestamp.to, listedToNanos, newestTransaction });

    this.clock.observeNetworkTime?.(view.headMs);
    this.#lagMs = this.clock.now() - view.headMs;
    const { headMs, listedToMs, version } = this.#furthest;
    if (view.headMs > headMs || view.listedToMs > listedToMs) {
      this.#furthest = {
        headMs: Math.max(headMs, view.headMs),
        listedToMs: Math.max(listedToMs, view.listedToMs),
        version: version + 1,
      };
    }
    return { view, version: this.#furthest.version };
  }

  /**
   * Updates `#newestActivityNanos`, and returns the end of the last block that was scanned. The blocks before the head
   * are fetched only if the head is empty, because an earlier block may then hold a transaction that is not listed yet.
   */
  async #scanBlocks(mirror: MirrorNodeClient, head: MirrorBlock, newestListedNanos: bigint): Promise<bigint> {
    const earliest = head.number - MAX_SCANNED_BLOCKS;
    const from = (this.#scannedToBlock > earliest ? this.#scannedToBlock : earliest) + 1n;
    const needsEarlierBlocks = head.count === 0n && newestListedNanos < head.timestamp.from && from < head.number;
    const blocks = needsEarlierBlocks ? await mirror.blocks({ from, to: head.number }) : [head];
    for (const { count, timestamp } of blocks) {
      if (count > 0n && timestamp.from > this.#newestActivityNanos) this.#newestActivityNanos = timestamp.from;
    }
    // A page from a lagging replica may stop short of the head, and the missing blocks are then scanned next time.
    const last = blocks.at(-1);
    this.#scannedToBlock = last?.number ?? this.#scannedToBlock;
    return last?.timestamp.to ?? newestListedNanos;
  }
}
