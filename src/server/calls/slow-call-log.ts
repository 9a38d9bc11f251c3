import type { Logger } from 'pino';
import { isSend, type Call } from './call.js';

/** A send normally waits several seconds for consensus, and is answered within 8 s. */
const SLOW_MS = { read: 1000, send: 10_000 };
const MIN_INTERVAL_MS = 1000;

/** Logs calls that took long, and how much of that time went to the mirror. Logs at most one call a second. */
export class SlowCallLog {
  #loggedAtMs = -Infinity;
  #omitted = 0;

  constructor(private readonly logger: Logger) {}

  note({ method, requestId, caller, timings }: Call, durationMs: number): void {
    if (durationMs < SLOW_MS.read || !method || (isSend(method.name) && durationMs < SLOW_MS.send)) return;
    const nowMs = performance.now();
    if (nowMs < this.#loggedAtMs + MIN_INTERVAL_MS) {
      this.#omitted++;
      return;
    }
    const { requests, queuedMs, responseMs, slowest } = timings;
    const mirror = {
      requests,
      queuedMs: Math.round(queuedMs),
      responseMs: Math.round(responseMs),
      slowest: slowest && { ...slowest, responseMs: Math.round(slowest.responseMs) },
    };
    const { keyId } = caller;
    const omitted = this.#omitted || undefined;
    this.logger.warn(
      { requestId, method: method.name, keyId, durationMs: Math.round(durationMs), mirror, omitted },
      'A call was slow',
    );
    this.#loggedAtMs = nowMs;
    this.#omitted = 0;
  }
}
