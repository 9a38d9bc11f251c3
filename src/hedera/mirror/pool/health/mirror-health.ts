import type { Logger } from 'pino';

const FAILURES_TO_EJECT = 3;
const PASSES_TO_RETURN = 2;

/**
 * Tracks one mirror's failures and lag, decides when to eject it from the pool and when to restore it, and logs each
 * change.
 */
export class MirrorHealth {
  #failures = 0;
  #passes = 0;
  #failing = false;
  #lagging = false;

  constructor(
    private readonly maxLagBlocks: number,
    private readonly logger: Logger,
  ) {}

  get failing(): boolean {
    return this.#failing;
  }

  get lagging(): boolean {
    return this.#lagging;
  }

  passed(): void {
    this.#failures = 0;
    if (!this.#failing || ++this.#passes < PASSES_TO_RETURN) return;
    this.#failing = false;
    this.logger.info('A mirror answers again');
  }

  failed(reason: string): void {
    this.#passes = 0;
    if (++this.#failures < FAILURES_TO_EJECT || this.#failing) return;
    this.#failing = true;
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
}
