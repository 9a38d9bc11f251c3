import { InFlight } from '../cache/in-flight.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import type { MirrorBlock } from '../hedera/mirror/ledger-records.js';
import { msOf } from '../hedera/timestamp.js';
import type { Clock } from '../telemetry/runtime.js';

/** How long the head is cached before the mirror is asked again. */
const REUSE_MS = 200;

/** Tracks the newest block that this replica has seen. The head never moves backwards, even if a mirror lags. */
export class Head {
  readonly #inFlight = new InFlight<MirrorBlock, number>();
  #newest?: MirrorBlock;
  #freshUntilMs = -Infinity;
  #invalidations = 0;
  #advances = 0;
  #lagMs = 0;

  constructor(
    private readonly mirror: MirrorNodeClient,
    private readonly clock: Clock,
  ) {}

  /** A counter that increases whenever cached `latest` answers may be stale. */
  get epoch(): number {
    return this.#invalidations + this.#advances;
  }

  /** How far the mirror lags behind real time, measured as the age of the head block when it was last fetched. */
  get lagMs(): number {
    return this.#lagMs;
  }

  /** The newest block that this replica has seen. The chain may have grown since. */
  get newest(): MirrorBlock | undefined {
    return this.#newest;
  }

  /** The cached head, or undefined if the cache has expired. */
  get fresh(): MirrorBlock | undefined {
    return this.#freshUntilMs > this.clock.now() ? this.#newest : undefined;
  }

  async latest(): Promise<MirrorBlock> {
    // Concurrent callers share one mirror request. After a call to `expire`, a new request is started, because the one
    // in flight could miss the new block.
    const invalidations = this.#invalidations;
    return (
      this.fresh ??
      this.#inFlight.share(invalidations, async () => {
        const newest = this.observe(await this.mirror.latestBlock());
        this.#lagMs = Math.max(0, this.clock.now() - msOf(newest.timestamp.to));
        if (invalidations === this.#invalidations) this.#freshUntilMs = this.clock.now() + REUSE_MS;
        return newest;
      })
    );
  }

  /** Invalidates the cached head. Called when a transaction has reached consensus, so a newer block may exist. */
  expire(): void {
    this.#invalidations++;
    this.#freshUntilMs = -Infinity;
  }

  /**
   * Advances the head if this block is newer, and returns the head. Pass every block to this method before returning
   * its data to a user, so that `latest` is never older than a block that a user has seen.
   */
  observe(block: MirrorBlock): MirrorBlock {
    if (this.#newest && this.#newest.number >= block.number) return this.#newest;
    this.#newest = block;
    this.#advances++;
    this.mirror.shown(block.number);
    return block;
  }
}
