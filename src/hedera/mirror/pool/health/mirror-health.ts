import type { Logger } from 'pino';

const FAILURES_TO_EJECT = 3;
const PASSES_TO_RETURN = 2;
/** A public network closes a block every two seconds. A mirror whose newest block is this old has stopped importing. */
const STALLED_MS = 60_000;

/**
 * Tracks the failures and lag of one mirror's REST API, decides when to eject the mirror from the pool and when to
 * restore it, and logs each change.
 */
export class MirrorHealth {
  #failures = 0;
  #passes = 0;
  #failure?: string;
  #lagging = false;
  #stalled = false;

  constructor(
    private readonly maxLagBlocks: number,
    private readonly logger: Logger,
  ) {}

  get failing(): boolean {
    return this.#failure !== undefined;
  }

  /** Why the mirror was ejected as failing. Undefined if it is not failing. */
  get failure(): string | undefined {
    return this.#failure;
  }

  /** Whether the mirror has stopped importing new blocks. */
  get stalled(): boolean {
    return this.#stalled;
  }

  get lagging(): boolean {
    return this.#lagging;
  }

  passed(): void {
    this.#failures = 0;
    if (!this.failing || ++this.#passes < PASSES_TO_RETURN) return;
    this.#failure = undefined;
    this.logger.info('A mirror answers again');
  }

  failed(reason: string): void {
    this.#passes = 0;
    if (++this.#failures < FAILURES_TO_EJECT || this.failing) return;
    this.#failure = reason;
    this.logger.warn({ reason }, 'A mirror is failing');
  }

  /**
   * Records how far the mirror is behind the others. A lagging mirror recovers only when it is within half the limit,
   * so that a mirror near the limit does not flap.
   */
  measured(blocksBehind: number): void {
    const lagging = blocksBehind > (this.#lagging ? this.maxLagBlocks / 2 : this.maxLagBlocks);
    if (lagging === this.#lagging) return;
    this.#lagging = lagging;
    if (lagging) this.logger.warn({ blocksBehind }, 'A mirror lags behind the others');
    else this.logger.info('A mirror has caught up');
  }

  /**
   * Records the age of the mirror's newest block. Call this only on a public network: a private network may close no
   * blocks while it is idle. As with lag, the mirror recovers only when it is within half the limit.
   */
  aged(newestBlockAgeMs: number): void {
    const stalled = newestBlockAgeMs > (this.#stalled ? STALLED_MS / 2 : STALLED_MS);
    if (stalled === this.#stalled) return;
    this.#stalled = stalled;
    if (stalled) this.logger.warn({ newestBlockAgeMs: Math.round(newestBlockAgeMs) }, 'A mirror has stopped importing');
    else this.logger.info('A mirror is importing again');
  }
}
