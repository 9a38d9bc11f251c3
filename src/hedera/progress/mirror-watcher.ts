import { largest, smallest } from '../../values/bigints.js';
import { boundedMap } from '../../values/bounded-map.js';
import { sleep } from '../../scheduling/sleep.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { MirrorNodeClient } from '../mirror-node-client.js';
import type { MirrorBlock } from '../mirror/ledger-records.js';
import { MirrorView } from './mirror-view.js';

const POLL_MS = { shortest: 50, shortestWhenLagging: 500, longest: 1000 };
/**
 * The longest pause before a lookup on the mirror is repeated. Below this limit, the pause is a quarter of the time
 * since the lookup was first tried.
 */
const MAX_BACKOFF_MS = 5000;
/**
 * A lookup on the mirror is normally repeated only after a new block appears. But `/accounts` can lag behind `/blocks`,
 * and catch up while no block appears. So once in this interval, one lookup is repeated even without a new block.
 */
const IDLE_REPEAT_MS = 3000;
const MAX_OPEN_QUESTIONS = 50_000;
/** The most blocks to look back through for the last non-empty block. This many fit in one mirror response. */
const MAX_SCANNED_BLOCKS = 100n;

interface Reading {
  view: MirrorView;
  /** Increases whenever the mirror has new data. */
  version: number;
}

interface OpenQuestion {
  /** When the lookup was first tried, by `performance.now()`. */
  openedAt: number;
  /** The earliest time at which the lookup may run again, by `performance.now()`. */
  notBefore: number;
  /** The mirror's data version when this lookup last ran. If the version has changed since, there is new data. */
  version?: number;
}

/**
 * Polls how far the mirror has synced, so that transactions waiting to appear on the mirror do not each have to poll.
 * They run their lookups through `ask`, which normally repeats a lookup only when the mirror has new data. The watcher
 * makes no requests while no transaction is waiting.
 */
export class MirrorWatcher {
  readonly #mirror: MirrorNodeClient;
  readonly #questions = boundedMap<OpenQuestion>(MAX_OPEN_QUESTIONS);
  #reading?: Promise<Reading>;
  /** When the last poll of the mirror ended, by `performance.now()`. Infinity while a poll is in flight. */
  #readAt = -Infinity;
  #pollMs = POLL_MS.shortest;
  /** When `ask` last ran any lookup, by `performance.now()`. Used to limit repeats while the mirror has no new data. */
  #askedAt = -Infinity;
  #lagMs = 0;
  #furthest = { headMs: 0, listedToMs: 0, version: 0 };
  #scannedToBlock = -1n;
  /**
   * The start time of the newest block that is known to contain transactions. `/transactions` is behind until it lists
   * a transaction from this time or later.
   */
  #newestActivityNanos = 0n;

  constructor(
    mirror: MirrorNodeClient,
    private readonly clock: Clock,
  ) {
    this.#mirror = mirror.scoped({ urgent: true });
  }

  /** Asks the mirror how far it has synced. Concurrent callers share one poll. */
  async currentView(): Promise<MirrorView> {
    return (await this.#readIfOlderThan(0)).view;
  }

  /**
   * Polls the mirror sooner. Call this when a transaction has reached consensus, since the mirror will have it shortly.
   */
  expectNewData(): void {
    // Poll a lagging mirror less often: if it is seconds behind, it will not have new data within milliseconds.
    this.#pollMs = Math.min(Math.max(this.#lagMs / 4, POLL_MS.shortest), POLL_MS.shortestWhenLagging);
  }

  /**
   * Runs `question`, a lookup on the mirror, and returns its result. If the lookup with this `key` ran very recently,
   * or the mirror has had no new data since, it is usually skipped and the result is undefined. Throws if the mirror
   * fails.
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

  /** Waits until the next poll of the mirror is due. Call this between two calls of `ask`. */
  pause(): Promise<void> {
    const sinceReadingMs = Math.max(0, performance.now() - this.#readAt);
    return sleep(Math.max(this.#pollMs - sinceReadingMs, POLL_MS.shortest));
  }

  /**
   * Returns the last poll of the mirror, or starts a new one if that is older than `maxAgeMs`. A failed poll is reused
   * too, so a mirror that is down is not asked more often.
   */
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
   * Looks for the newest non-empty block, and stores its start time in `#newestActivityNanos`. Earlier blocks are
   * fetched only if the head is empty. Returns the end time of the last block examined.
   */
  async #scanBlocks(mirror: MirrorNodeClient, head: MirrorBlock, newestListedNanos: bigint): Promise<bigint> {
    const from = largest(this.#scannedToBlock, head.number - MAX_SCANNED_BLOCKS) + 1n;
    const needsEarlierBlocks = head.count === 0n && newestListedNanos < head.timestamp.from && from < head.number;
    const blocks = needsEarlierBlocks ? await mirror.blocks({ from, to: head.number }) : [head];
    for (const { count, timestamp } of blocks) {
      if (count > 0n && timestamp.from > this.#newestActivityNanos) this.#newestActivityNanos = timestamp.from;
    }
    // A lagging mirror may return fewer blocks than we asked for. Remember where it stopped, and continue from there
    // next time.
    const last = blocks.at(-1);
    this.#scannedToBlock = last?.number ?? this.#scannedToBlock;
    return last?.timestamp.to ?? newestListedNanos;
  }
}
