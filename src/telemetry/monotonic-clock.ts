import type { Logger } from 'pino';

/**
 * While the wall clock differs from this clock by at most this much, this clock adjusts to it gradually. A larger
 * difference counts as a jump (a "step"), which is followed only once the network's time confirms it.
 */
const MAX_DRIFT_MS = 5000;
/** The clock runs at most 1% fast or slow while it catches up with drift. */
const MAX_SLEW_RATE = 0.01;
/** How old the mirror's newest block can be on a healthy network. An older block cannot confirm a wall clock jump. */
const MAX_MIRROR_LAG_MS = 15_000;
/**
 * How long block times must keep agreeing with a wall clock that has jumped backwards before this clock follows it. The
 * wait is needed because a lagging mirror also shows times in the past.
 */
const CONFIRM_BACKWARD_MS = 10_000;

/**
 * The relay's clock. It reads the wall clock at start and then advances monotonically, so a wrong jump of the wall
 * clock cannot expire queued transactions or reset the budget early. It follows slow drift. It follows a jump, such as
 * after a suspended machine resumes, only once Hedera's timestamps agree with the new time.
 */
export class MonotonicClock {
  #timeMs = Date.now();
  #readAt = performance.now();
  /**
   * After the wall clock has jumped backwards, this is the time of the first block that agreed with the new time. This
   * clock follows the jump once blocks have kept agreeing for `CONFIRM_BACKWARD_MS`.
   */
  #backwardSinceMs?: number;

  constructor(private readonly logger: Pick<Logger, 'warn'>) {}

  now(): number {
    const readAt = performance.now();
    const elapsedMs = readAt - this.#readAt;
    this.#readAt = readAt;
    this.#timeMs += elapsedMs;

    const driftMs = Date.now() - this.#timeMs;
    if (Math.abs(driftMs) <= MAX_DRIFT_MS) {
      // Cap the elapsed time. Otherwise, after a long pause between two calls, a briefly wrong wall clock could move
      // this clock by a large amount at once.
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
