import { InFlight } from '../../cache/in-flight.js';
import { ShareFullError } from '../../rpc/share-full-error.js';
import { currentCall, type CallScope, type Share } from '../../scheduling/call-scope.js';
import { withDeadline } from '../../scheduling/with-deadline.js';
import type { Runtime } from '../../telemetry/runtime.js';
import { FinalCache } from '../finality.js';

const PAUSE_MS = 10_000;
const MAX_PAUSES = 1024;

export interface AttemptParts {
  runtime: Runtime;
  /** How long an attempt may take. If it takes longer, the call must still have time to read its block by itself. */
  patienceMs: number;
}

/** Work that makes several mirror requests must stop once `isUnwanted` returns true. */
type Work = (isUnwanted: () => boolean) => Promise<void>;

/**
 * Runs attempts to read ahead. Each attempt has a key, which stands for a region of the chain, and concurrent calls
 * share the attempt for their region.
 *
 * A failed or slow attempt never fails a call. It pauses reading ahead in its region, and the calls then read their
 * blocks one by one.
 */
export class Attempts {
  readonly #inFlight = new InFlight<CallScope | undefined, bigint>();
  /** The regions in which reading ahead is paused, either for everyone or for the one caller that has this share. */
  readonly #paused: FinalCache<bigint, Share | 'everyone'>;

  constructor(private readonly parts: AttemptParts) {
    this.#paused = new FinalCache(parts.runtime.clock, { maxSize: MAX_PAUSES });
  }

  pause(key: bigint, who: Share | 'everyone' = 'everyone'): void {
    this.#paused.set(key, who, { untilMs: this.parts.runtime.clock.now() + PAUSE_MS });
  }

  /**
   * Runs `work`, or waits for the attempt that is already running in this region. That attempt may end without the
   * data that this call needs. If `isDone` then returns false, the call tries again.
   *
   * Throws only if the mirror's queue has refused this call, which would also have happened without reading ahead.
   */
  async run(key: bigint, work: Work, isDone: () => boolean): Promise<void> {
    const call = currentCall();
    const giveUpAtMs = performance.now() + this.parts.patienceMs;
    while (!isDone() && !this.#isPaused(key, call) && performance.now() < giveUpAtMs) {
      const attempt = { isOwn: false };
      const owner = await this.#inFlight.share(key, () => {
        attempt.isOwn = true;
        return this.#attempt(key, work);
      });
      // Wait for another caller only once. That caller may have many more attempts lined up in this region.
      if (attempt.isOwn || owner?.share !== call?.share) return;
    }
  }

  #isPaused(key: bigint, call: CallScope | undefined): boolean {
    const who = this.#paused.get(key);
    return who !== undefined && (who === 'everyone' || who === call?.share);
  }

  /** Returns the call on whose behalf the attempt ran. */
  async #attempt(key: bigint, work: Work): Promise<CallScope | undefined> {
    const { runtime, patienceMs } = this.parts;
    const call = currentCall();
    let isOver = false;
    // Stop once the call has returned. The mirror's queue would treat further requests as the relay's own, and serve
    // them before the requests of other callers.
    const isUnwanted = (): boolean => isOver || currentCall() !== call;
    try {
      await withDeadline(work(isUnwanted), patienceMs, () => new Error(`no result within ${patienceMs} ms`));
    } catch (err) {
      if (err instanceof ShareFullError) throw err;
      runtime.logger.debug({ err }, 'Reading ahead failed, so blocks are read one by one');
      // If this caller has requests waiting in the mirror's queue, its own backlog may have made the attempt too slow.
      // Such a backlog is no reason to stop reading ahead for other callers.
      this.pause(key, call && call.share.queuedRequests > 0 ? call.share : 'everyone');
    } finally {
      isOver = true;
    }
    return call;
  }
}
