import { relayShare, type CallScope, type Share } from '../../../scheduling/call-scope.js';
import { FairQueue, type Queued } from './fair-queue.js';
import { RequestRate } from './request-rate.js';

const MAX_QUEUE = 4096;
/**
 * A call keeps its place at the front of its caller's queue for this many requests. Each further request moves the call
 * back by `stepMs`, so that a long log search does not hold up all of the same caller's later calls.
 */
const LONG_CALL = { requests: 8, stepMs: 100 };

export interface GateLimits {
  connections: number;
  /** The maximum number of requests per second. */
  rate?: number;
  /** A request is refused at once if the rate limit would keep it waiting for longer than this. */
  maxWaitMs: number;
  /** Replaces `maxWaitMs` for users' reads. It covers all the requests that a JSON-RPC call is expected to make. */
  maxReadWaitMs?: number;
}

type Start = () => void;

interface Waiting extends Queued {
  readonly start: Start;
  readonly urgent: boolean;
}

/**
 * Enforces one mirror's rate limit and connection limit. Requests over a limit wait in a fair queue, in which callers
 * take turns. Urgent requests, which serve transactions, have a second fair queue. An urgent request goes first, but
 * the two queues alternate when both have requests waiting.
 */
export class Gate {
  readonly #urgent = new FairQueue<Waiting>();
  readonly #ordinary = new FairQueue<Waiting>();
  readonly #waiting = new Map<Start, Waiting>();
  readonly #relay = relayShare();
  readonly #inFlightByCaller = new Map<Share, number>();
  readonly #rate?: RequestRate;
  #inFlight = 0;
  #isOrdinaryTurn = false;
  #timer?: NodeJS.Timeout;

  constructor(private readonly limits: GateLimits) {
    this.#rate = limits.rate === undefined ? undefined : new RequestRate(limits.rate);
  }

  /** How many requests are waiting. */
  get depth(): number {
    return this.#waiting.size;
  }

  /** Whether a new request would start immediately, without queueing. */
  isOpen(urgent: boolean, call?: CallScope): boolean {
    if (!this.#hasConnection(urgent, call?.share) || this.#rate?.waitMs(performance.now())) return false;
    return this.#waiting.size === 0 || this.#next() === undefined;
  }

  /**
   * Calls `start` now, or when it is the request's turn. Once `start` has been called, the caller must call `leave`
   * when the request ends. Returns false if the request is refused. If this is the first request of a JSON-RPC call,
   * `expectedRequests` says how many the call is likely to make in all.
   */
  enter(start: Start, urgent: boolean, call?: CallScope, expectedRequests = 1): boolean {
    if (this.isOpen(urgent, call)) {
      this.#start(start, call?.share);
      return true;
    }
    const share = call?.share ?? this.#relay;
    const cost = call?.mirror.requests === 0 ? expectedRequests : 1;
    // Never refuse a call that was admitted, because the mirror requests that it has made so far would be wasted.
    if (call?.admission.granted !== true && !this.#hasRoom(urgent, share)) return false;

    const entry = { start, urgent, share, cost, rankMs: call ? rankOf(call) : performance.now() };
    this.#waiting.set(start, entry);
    this.#queueOf(urgent).add(entry);
    this.#advance();
    return true;
  }

  /** Estimates how long a caller's waiting requests will take. A caller that was refused should wait this long. */
  backlogMs(urgent: boolean, share: Share): number {
    return this.#rate?.durationMs(this.#queueOf(urgent).servedUntil(share, 0)) ?? 0;
  }

  /** Removes a request that has not started from its queue. */
  withdraw(start: Start): void {
    const entry = this.#waiting.get(start);
    if (entry) this.#queueOf(entry.urgent).remove(entry);
    this.#waiting.delete(start);
  }

  leave(call?: CallScope): void {
    this.#inFlight--;
    if (call) this.#countInFlight(call.share, -1);
    this.#advance();
  }

  /** Starts all queued requests, so that they fail on the closed connection pool instead of waiting forever. */
  close(): void {
    clearTimeout(this.#timer);
    for (const entry of this.#waiting.values()) this.#startWaiting(entry);
  }

  #queueOf(urgent: boolean): FairQueue<Waiting> {
    return urgent ? this.#urgent : this.#ordinary;
  }

  #hasRoom(urgent: boolean, share: Share): boolean {
    const queue = this.#queueOf(urgent);
    if (queue.size === 0) return true;
    // A caller with nothing queued may exceed the total. The relay's limit on calls in flight bounds such requests.
    if (queue.size >= MAX_QUEUE && queue.costOf(share) > 0) return false;
    const { maxWaitMs, maxReadWaitMs = maxWaitMs } = this.limits;
    const waitMs = this.#rate?.durationMs(queue.servedUntil(share, 1)) ?? 0;
    return waitMs <= (urgent || share === this.#relay ? maxWaitMs : maxReadWaitMs);
  }

  /**
   * Whether a connection is available. An eighth of the connections is reserved for urgent requests, and one caller may
   * use at most three quarters. So slow responses to one caller cannot block sends, or other callers.
   */
  #hasConnection(urgent: boolean, share?: Share): boolean {
    const { connections } = this.limits;
    if (this.#inFlight >= connections - (urgent ? 0 : connections >> 3)) return false;
    return !share || (this.#inFlightByCaller.get(share) ?? 0) < connections - (connections >> 2);
  }

  #countInFlight(share: Share, change: number): void {
    const count = (this.#inFlightByCaller.get(share) ?? 0) + change;
    if (count > 0) this.#inFlightByCaller.set(share, count);
    else this.#inFlightByCaller.delete(share);
  }

  /** Returns the waiting request whose turn is next, among the requests for which a connection is available. */
  #next(): Waiting | undefined {
    const nextOf = (urgent: boolean): Waiting | undefined =>
      this.#hasConnection(urgent)
        ? this.#queueOf(urgent).peek((share) => this.#hasConnection(urgent, share))
        : undefined;
    return nextOf(!this.#isOrdinaryTurn) ?? nextOf(this.#isOrdinaryTurn);
  }

  #start(start: Start, share?: Share): void {
    this.#inFlight++;
    if (share && share !== this.#relay) this.#countInFlight(share, 1);
    this.#rate?.take(performance.now());
    start();
  }

  #startWaiting(entry: Waiting): void {
    this.#waiting.delete(entry.start);
    this.#queueOf(entry.urgent).take(entry);
    this.#isOrdinaryTurn = entry.urgent && this.#ordinary.size > 0;
    this.#start(entry.start, entry.share);
  }

  #advance(): void {
    while (this.#waiting.size > 0) {
      const waitMs = this.#rate?.waitMs(performance.now()) ?? 0;
      if (waitMs > 0) {
        this.#timer ??= setTimeout(() => {
          this.#timer = undefined;
          this.#advance();
        }, Math.ceil(waitMs));
        return;
      }
      const next = this.#next();
      if (!next) return;
      this.#startWaiting(next);
    }
  }
}

/**
 * Returns the position of a call's next request in its caller's queue. Older calls go first, so a call that has started
 * finishes before the same caller's newer calls begin.
 */
function rankOf(call: CallScope): number {
  if (call.mirror.requests >= LONG_CALL.requests)
    call.rankMs = Math.min(call.rankMs + LONG_CALL.stepMs, performance.now());
  return call.rankMs;
}
