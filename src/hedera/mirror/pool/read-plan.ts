import { UnavailableError, type RpcError } from '../../../rpc/errors.js';
import { currentCall, type CallScope } from '../../../scheduling/call-scope.js';
import type { BlocksIn, MirrorRequest, MirrorResponse, Read } from '../transport.js';
import type { Exchange } from './exchange.js';
import { Failure } from './failure.js';
import type { MirrorMonitor } from './health/mirror-monitor.js';
import type { Mirror } from './mirror.js';
import type { Attempt, Plan } from './retry.js';
import type { ShownBlocks } from './shown-blocks.js';
import type { WeightedTurns } from './weighted-turns.js';

const MAX_FAULTS_PER_MIRROR = 4;
const FIRST_BACKOFF_MS = { fault: 50, stale: 50, throttled: 250 };
const MAX_BACKOFF_MS = 2000;
/** How often a read re-examines the mirrors' state while it waits for a health check. This sends no request. */
const RECHECK_MS = 20;

const OLD_HEAD = new Failure('stale', 'its newest block is older than one that was already shown');

/** The state and settings that all reads of one pool share. */
export interface ReadContext {
  monitor: MirrorMonitor;
  turns: WeightedTurns<Mirror>;
  /**
   * Tracks the newest block that any mirror has returned, so that reads avoid mirrors that lack it. Not needed with a
   * single mirror.
   */
  shown?: ShownBlocks;
  timeoutMs: number;
  /** How long to wait for a mirror's response before the same request is also sent to another mirror. */
  patienceMs: number;
  closed: boolean;
}

/** The arguments of one `MirrorTransport.request` call. */
export interface ReadJob<T> {
  request: MirrorRequest;
  read: Read<T>;
  blocksIn?: BlocksIn<T>;
}

/** The retry state of one read on one mirror. */
interface RetryState {
  failures: number;
  faults: number;
  /**
   * The earliest time for the next attempt, by `performance.now()`. Infinity while an attempt is running, and after we
   * have given up on this mirror.
   */
  notBefore: number;
  /** The attempt in progress. It may still be waiting in the mirror's queue. */
  running?: { exchange: Exchange; startedAt: number };
}

/**
 * Ranks a mirror for a request; lower is better. Health matters most, then spare capacity, then not being a standby
 * (weight 0). A failing or lagging mirror ranks last, but is still used if no other mirror is available.
 */
function rankOf(mirror: Mirror, { route, urgent = false }: MirrorRequest, call?: CallScope): number {
  return (mirror.serves(route) ? 0 : 4) + (mirror.endpoint.isOpen(urgent, call) ? 0 : 2) + (mirror.weight > 0 ? 0 : 1);
}

/** The retry policy for one read: decides which mirror gets the next attempt, and when. */
export class ReadPlan<T> implements Plan<T> {
  /** The first mirror that returned a usable response. */
  answeredBy?: Mirror;

  readonly #call = currentCall();
  readonly #tries = new Map<Mirror, RetryState>();
  /**
   * The block that a mirror must have to serve this read: the newest block known when the read started. If this number
   * kept rising with the chain, a mirror that is always slightly behind would never qualify.
   */
  #neededBlock: number;
  #awaitsBlock = false;
  #failure?: Failure;
  /** The longest that an attempt of this read has waited in a mirror's queue. */
  #queuedMs = 0;

  constructor(
    private readonly mirrors: readonly Mirror[],
    private readonly job: ReadJob<T>,
    private readonly context: ReadContext,
  ) {
    this.#neededBlock = context.shown?.newest ?? -1;
  }

  next(): Attempt<T> | number {
    if (this.context.closed) return Infinity;
    const { request } = this.job;
    const { route, urgent = false } = request;
    const now = performance.now();
    const behind: Mirror[] = [];
    let best: Mirror[] = [];
    let bestRank = Infinity;
    let waitMs = Infinity;
    for (const mirror of this.mirrors) {
      if (mirror.network !== 'ours') {
        if (mirror.network === 'unknown' && !mirror.health.failing) waitMs = Math.min(waitMs, RECHECK_MS);
        continue;
      }
      const pauseMs = Math.max(this.#tries.get(mirror)?.notBefore ?? 0, mirror.pausedUntil(route)) - now;
      if (pauseMs > 0) {
        waitMs = Math.min(waitMs, pauseMs);
      } else if (mirror.role === 'rest' && mirror.blockNumber < this.#neededBlock) {
        behind.push(mirror);
      } else {
        const rank = rankOf(mirror, request, this.#call);
        if (rank < bestRank) [best, bestRank] = [[], rank];
        if (rank === bestRank) best.push(mirror);
      }
    }

    // A read goes only to a mirror that is known to have the newest block. Ask the other mirrors whether they have
    // caught up. Otherwise the mirror that reported the block first would get all the traffic.
    for (const mirror of behind) {
      if (rankOf(mirror, request, this.#call) <= bestRank) this.context.monitor.lookFor(this.#neededBlock, mirror);
    }
    // If the request is waiting in one mirror's queue, don't queue it at a second mirror too. Both might send it.
    if (this.#queuedAt() && !best[0]?.endpoint.isOpen(urgent, this.#call)) return this.context.patienceMs;
    const chosen = this.context.turns.next(best);
    this.#awaitsBlock = !chosen && behind.some((mirror) => !mirror.health.failing);
    if (chosen) return this.#attempt(chosen);
    return this.#awaitsBlock ? Math.min(waitMs, RECHECK_MS) : waitMs;
  }

  /**
   * Postpones the timeout of a user's read by the time that the read has waited in the queue of a working mirror. The
   * queue has promised to serve the read, and the timeout of the whole JSON-RPC call still limits the wait.
   */
  deadline(timeoutAt: number): number {
    const call = this.#call;
    if (!call || this.job.request.urgent) return timeoutAt;
    const queuedAt = this.#queuedAt();
    if (queuedAt && call.abandoned()) {
      this.#failure = queuedAt.endpoint.refusal(false, call);
      return -Infinity;
    }
    for (const [mirror, { running }] of this.#tries) {
      if (running && mirror.serves(this.job.request.route)) this.#noteWait(running);
    }
    return timeoutAt + this.#queuedMs;
  }

  error(): RpcError {
    const { refusal, cause } = this.#failure?.details ?? {};
    return refusal ?? new UnavailableError('mirror node', this.#reason(), cause);
  }

  /** Returns the working mirror in whose queue this read is waiting, if there is such a mirror. */
  #queuedAt(): Mirror | undefined {
    for (const [mirror, { running }] of this.#tries) {
      if (running && running.exchange.sentAt === undefined && mirror.serves(this.job.request.route)) return mirror;
    }
    return undefined;
  }

  #noteWait({ exchange, startedAt }: NonNullable<RetryState['running']>): void {
    this.#queuedMs = Math.max(this.#queuedMs, (exchange.sentAt ?? performance.now()) - startedAt);
  }

  #reason(): string {
    if (this.context.closed) return 'the relay is shutting down';
    const behind = `no mirror that answers has reached block ${this.#neededBlock}`;
    if (this.#awaitsBlock) return behind;
    if (this.#failure) return this.#failure.reason;
    if (this.#tries.size > 0) return `it gave no answer within ${this.context.timeoutMs} ms`;
    if (this.mirrors.every(({ network }) => network !== 'ours')) {
      const failure = this.mirrors.find(({ checkFailure }) => checkFailure)?.checkFailure;
      return failure?.reason ?? 'no mirror is known to follow the right network';
    }
    const paused = this.mirrors.some((mirror) => mirror.pausedUntil(this.job.request.route) > performance.now());
    return paused ? 'it has asked the relay to wait' : behind;
  }

  #attempt(mirror: Mirror): Attempt<T> {
    const tries: RetryState = this.#tries.get(mirror) ?? { failures: 0, faults: 0, notBefore: 0 };
    this.#tries.set(mirror, tries);
    tries.notBefore = Infinity;
    const startedAt = performance.now();
    const exchange = mirror.endpoint.send(this.job.request, this.#call);
    tries.running = { exchange, startedAt };
    const { route } = this.job.request;
    let cancelled = false;
    const isOver = (): boolean => cancelled || this.context.closed;
    return {
      outcome: exchange.result.then(async (result) => {
        mirror.timed(route, exchange);
        this.#noteWait({ exchange, startedAt });
        tries.running = undefined;
        if (isOver()) return undefined;
        const outcome = result instanceof Failure ? result : await this.#readResponse(mirror, result);
        if (!(outcome instanceof Failure)) return outcome;
        if (!isOver()) this.#failed(mirror, tries, outcome);
        return undefined;
      }),
      cancel: (late) => {
        cancelled = true;
        // Measure from when the request was sent, so that time in our own queue does not count against the mirror.
        const silentMs = performance.now() - (exchange.sentAt ?? Infinity);
        if (late && silentMs >= this.context.patienceMs / 2) mirror.failed(route, 'it did not answer in time');
        exchange.abort();
      },
    };
  }

  async #readResponse(mirror: Mirror, result: MirrorResponse): Promise<{ value: T } | Failure> {
    const shown = mirror.role === 'rest' ? this.context.shown : undefined;
    const { request, read, blocksIn } = this.job;
    const outcome = await mirror.interpret(result, read, request.route);
    if (outcome instanceof Failure) return outcome;
    if (shown && result.status < 300) {
      const blockNumbers = blocksIn?.(outcome.value) ?? [];
      if (!shown.accept(mirror, { blockNumbers, isHead: request.isHead === true })) {
        this.#neededBlock = shown.newest;
        return OLD_HEAD;
      }
    }
    this.answeredBy ??= mirror;
    return outcome;
  }

  #failed(mirror: Mirror, tries: RetryState, failure: Failure): void {
    const { kind, reason, details } = failure;
    const { route } = this.job.request;
    this.#failure = failure;
    mirror.logger.debug({ route, reason, err: details.cause }, 'A mirror request failed');
    // Count at most one failure per read against the mirror's health. Otherwise one bad request, retried a few times,
    // would be enough to mark a healthy mirror as failing.
    if (failure.unhealthy && tries.faults++ === 0) mirror.failed(route, reason);
    if (details.retryAfterMs !== undefined) mirror.pause(route, details.retryAfterMs);

    if (kind === 'denied' || kind === 'declined') return;
    if (kind === 'fault' && (tries.faults === MAX_FAULTS_PER_MIRROR || !mirror.takeRetry(route))) return;
    const backoffMs = Math.min(FIRST_BACKOFF_MS[kind] * 2 ** tries.failures++, MAX_BACKOFF_MS);
    // Add jitter, so that reads that failed at the same time do not all retry at the same time.
    const jitteredMs = backoffMs * (0.5 + Math.random() / 2);
    tries.notBefore = performance.now() + Math.max(details.retryAfterMs ?? 0, jitteredMs);
  }
}
