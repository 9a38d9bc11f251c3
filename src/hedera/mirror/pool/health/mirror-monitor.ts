import type { Clock } from '../../../../telemetry/runtime.js';
import { msOf } from '../../../timestamp.js';
import type { MirrorResponse } from '../../transport.js';
import { HEAD_PROBE_PATH, readHead, readPoint, type ChainPoint } from '../chain-point.js';
import { Failure } from '../failure.js';
import type { Mirror } from '../mirror.js';
import { NetworkGuard } from './network-guard.js';
import { sendProbe } from './probe.js';

const UNHEALTHY_INTERVAL_MS = 1000;
const FIRST_RETRY_MS = 100;
/**
 * A read that needs a block can ask for an extra health check, to learn whether a mirror has that block yet. If the
 * mirror does not, the next extra check waits this long.
 */
const CATCH_UP_PAUSE_MS = 250;

const NOT_COMPARED = new Failure('declined', 'its network could not be compared with that of the others');

export interface MonitorOptions {
  intervalMs: number;
  timeoutMs: number;
  /** How long the network comparison at startup waits for a mirror that does not respond. */
  patienceMs: number;
  maxLagBlocks: number;
  isPublicNetwork: boolean;
  clock: Clock;
}

interface Watch {
  timer?: NodeJS.Timeout;
  checking: boolean;
  /** The number of consecutive failed checks. */
  misses: number;
  /** The `performance.now()` time before which `lookFor` may not start another health check of this mirror. */
  throttledUntil: number;
}

/** Checks each REST mirror's health and newest block, both periodically and on demand. */
export class MirrorMonitor {
  readonly #watches = new Map<Mirror, Watch>();
  /** Verifies that all mirrors serve the same network. Absent if there is only one REST mirror. */
  readonly #guard?: NetworkGuard;

  constructor(
    mirrors: readonly Mirror[],
    private readonly options: MonitorOptions,
  ) {
    if (mirrors.length > 1) {
      this.#guard = new NetworkGuard(mirrors, { ...options, ask: (mirror, path) => this.#askForBlock(mirror, path) });
    }
    for (const mirror of mirrors) {
      const timer = setTimeout(() => void this.#check(mirror));
      this.#watches.set(mirror, { timer, checking: false, misses: 0, throttledUntil: 0 });
    }
  }

  /**
   * Triggers a check of whether the mirror has reached this block. Checks are throttled, so frequent calls are cheap.
   */
  lookFor(blockNumber: number, mirror: Mirror): void {
    const watch = this.#watches.get(mirror);
    if (watch && !watch.checking && watch.throttledUntil <= performance.now()) void this.#check(mirror, blockNumber);
  }

  close(): void {
    for (const { timer } of this.#watches.values()) clearTimeout(timer);
    this.#watches.clear();
  }

  async #check(mirror: Mirror, wanted = 0): Promise<void> {
    const watch = this.#watches.get(mirror);
    if (!watch) return;
    clearTimeout(watch.timer);
    watch.checking = true;
    const failure = await this.#probe(mirror);
    watch.checking = false;
    if (!this.#watches.has(mirror)) return;

    if (failure) mirror.logger.debug({ reason: failure.reason, err: failure.details.cause }, 'A health check failed');
    if (failure) this.#guard?.missed(mirror);
    mirror.checkFailure = failure;
    if (failure?.unhealthy) mirror.health.failed(failure.reason);
    watch.misses = failure ? watch.misses + 1 : 0;
    const retryAfterMs = Math.min(failure?.details.retryAfterMs ?? 0, this.options.intervalMs);
    watch.throttledUntil =
      performance.now() + Math.max(retryAfterMs, mirror.blockNumber < wanted ? CATCH_UP_PAUSE_MS : 0);
    watch.timer = setTimeout(() => void this.#check(mirror), Math.max(retryAfterMs, this.#pauseMs(mirror, watch)));
  }

  #pauseMs(mirror: Mirror, { misses }: Watch): number {
    const { intervalMs } = this.options;
    if (mirror.network === 'other' || (misses === 0 && mirror.healthy)) return intervalMs;
    // Until a mirror has answered once, retry quickly with exponential backoff, because readiness depends on it.
    const soonMs = mirror.blockNumber < 0 ? FIRST_RETRY_MS * 2 ** (misses - 1) : Infinity;
    return Math.min(intervalMs, UNHEALTHY_INTERVAL_MS, soonMs);
  }

  async #probe(mirror: Mirror): Promise<Failure | undefined> {
    // Read the other mirrors' block numbers before the probe. The chain grows while the probe is in flight, so
    // comparing with later numbers would make this mirror appear to lag.
    const others = [...this.#watches.keys()].filter((other) => other !== mirror);
    const newest = Math.max(...others.map(({ blockNumber }) => blockNumber));
    const known = mirror.blockNumber;
    const result = await this.#ask(mirror, HEAD_PROBE_PATH);
    const head = await mirror.interpret(result, readHead);
    if (head instanceof Failure) return head;
    const { number, endNanos } = head.value;
    try {
      await this.#guard?.judge(mirror, head.value);
    } catch {
      return NOT_COMPARED;
    }
    if (mirror.network === 'other') {
      mirror.blockNumber = -1;
      return undefined;
    }
    // If another request saw a newer block on this mirror while the probe was in flight, keep the higher number.
    mirror.blockNumber = mirror.blockNumber > known ? Math.max(mirror.blockNumber, number) : number;
    this.options.clock.observeNetworkTime?.(msOf(endNanos));
    mirror.lagMs = Math.max(0, this.options.clock.now() - msOf(endNanos));
    mirror.health.measured(newest - number);
    if (this.options.isPublicNetwork) mirror.health.aged(mirror.lagMs);
    for (const other of others) {
      const suspect = other.healthy && number - other.blockNumber > this.options.maxLagBlocks;
      if (suspect) this.lookFor(number, other);
    }
    return undefined;
  }

  async #askForBlock(mirror: Mirror, path: string): Promise<ChainPoint | undefined> {
    if (!this.#watches.has(mirror)) throw new Error('The monitor is closed');
    const block = await mirror.interpret(await this.#ask(mirror, path), readPoint);
    if (block instanceof Failure) throw new Error(block.reason);
    return block.value;
  }

  #ask(mirror: Mirror, path: string): Promise<MirrorResponse | Failure> {
    return sendProbe(mirror.endpoint, { path }, this.options.timeoutMs);
  }
}
