import type { Logger } from 'pino';

/** The wall clock is followed gradually while it differs by at most this much. A larger difference is a step. */
const MAX_DRIFT_MS = 5000;
/** The clock runs at most 1% fast or slow while it catches up with drift. */
const MAX_SLEW_RATE = 0.01;
/** How old the mirror's newest block can be on a healthy network. */
const MAX_MIRROR_LAG_MS = 15_000;
/** A lagging mirror looks like a step backwards, so such a step must stay confirmed for this long. */
const CONFIRM_BACKWARD_MS = 10_000;

/**
 * The relay's clock. It reads the wall clock at start and then advances monotonically, so a wrong step of the wall
 * clock cannot expire queued transactions or open a new budget window. It follows slow drift, and accepts a step only
 * after the network's time has confirmed the step, as happens when a suspended machine resumes.
 */
export class MonotonicClock {
  #timeMs = Date.now();
  #readAt = performance.now();
  /** The first block time that agreed with a wall clock that has stepped backwards. */
  #backwardSinceMs?: number;

  constructor(private readonly logger: Pick<Logger, 'warn'>) {}

  now(): number {
    const readAt = performance.now();
    const elapsedMs = readAt - this.#readAt;
    this.#readAt = readAt;
    this.#timeMs += elapsedMs;

    const driftMs = Date.now() - this.#timeMs;
    if (Math.abs(driftMs) <= MAX_DRIFT_MS) {
      // The second bound keeps a long pause between two calls from turning a brief wrong step into a jump.
      const maxSlewMs = Math.min(elapsedMs, MAX_DRIFT_MS) * MAX_SLEW_RATE;
      this.#timeMs += Math.max(-maxSlewMs, Math.min(driftMs, maxSlewMs));
    }
    return Math.floor(this.#timeMs);
  }

  observeNetworkTime(blockTimeMs: number): void {
    const ownMs = this.now();
    const wallMs = Date.now();
    const stepMs = wallMs - ownMs;
    const fitsWallClock = blockTimeMs >= wallMs - MAX_MIRROR_LAG_MS && blockTimeMs <= wallMs + MAX_DRIFT_MS;
    const isCloserToWallClock = Math.abs(wallMs - blockTimeMs) < Math.abs(ownMs - blockTimeMs);
    if (Math.abs(stepMs) <= MAX_DRIFT_MS || !fitsWallClock || !isCloserToWallClock) {
      this.#backwardSinceMs = undefined;
      return;
    }
    if (stepMs < 0) {
      this.#backwardSinceMs ??= blockTimeMs;
      if (blockTimeMs < this.#backwardSinceMs + CONFIRM_BACKWARD_MS) return;
    }
    this.#step(stepMs);
  }

  confirmStep(direction: 'forwards' | 'backwards'): boolean {
    const stepMs = Date.now() - this.now();
    const isConfirmed = direction === 'forwards' ? stepMs > MAX_DRIFT_MS : stepMs < -MAX_DRIFT_MS;
    if (isConfirmed) this.#step(stepMs);
    return isConfirmed;
  }

  #step(stepMs: number): void {
    this.#timeMs += stepMs;
    this.#backwardSinceMs = undefined;
    this.logger.warn({ stepMs }, "The system clock has jumped, and the network's time confirms the new value");
  }
}
