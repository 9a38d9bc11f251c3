import type { Logger } from 'pino';
import { errorSchema } from '../../mirror-reader.js';
import { parseMirrorJson } from '../../parse-mirror-json.js';
import type { MirrorResponse } from '../../transport.js';
import { Failure } from '../failure.js';
import type { MirrorEndpoint } from '../mirror-endpoint.js';
import { sendProbe } from './probe.js';
import { describeRefusal, SERVICE_PROBES, type ServiceName, type ServiceProbe } from './services.js';

const FAILED_REQUESTS_TO_AVOID = 3;
const FAILED_CHECKS_TO_REPORT = 3;
const PASSED_CHECKS_TO_RECOVER = 2;
/** A service is checked when no request to it has succeeded for this many check intervals: a minute by default. */
const IDLE_INTERVALS = 12;
/** The longest pause between the checks of a service that has failed. */
const RECHECK_MS = 1000;

export interface ServiceOptions {
  endpoint: MirrorEndpoint;
  intervalMs: number;
  timeoutMs: number;
  logger: Logger;
}

function passes(probe: ServiceProbe, response: MirrorResponse): boolean {
  try {
    return probe.passes(response);
  } catch {
    return false;
  }
}

/** Returns the message of a mirror's error response, or undefined if the body is something else. */
function errorMessageOf({ body }: MirrorResponse): string | undefined {
  try {
    return errorSchema.parse(parseMirrorJson(body))._status.messages[0]?.message;
  } catch {
    return undefined;
  }
}

/**
 * Tracks whether one service of one mirror works, and logs each change.
 *
 * Only the relay's own checks can declare the service broken. A user's request can fail on a service that works: some
 * contract calls always get a 500, and a 404 can mean an unknown contract. So a failed request only prompts a check.
 * After several failures in a row, requests go to other mirrors until a check has passed.
 */
export class ServiceHealth {
  /** Why the service is considered broken. Undefined while it works. */
  problem?: string;

  #failedRequests = 0;
  #failedChecks = 0;
  #passedChecks = 0;
  /** When the last check ended, and when a request to the service last succeeded, by `performance.now()`. */
  #checkedAt = -Infinity;
  #answeredAt = performance.now();
  /** When a request first failed or got a 404 since the last check. Undefined if none has. */
  #doubtedAt?: number;
  /** Undefined while a check is running, and after `close`. */
  #timer?: NodeJS.Timeout;
  #closed = false;

  constructor(
    private readonly service: ServiceName,
    private readonly options: ServiceOptions,
  ) {
    this.#schedule();
  }

  /** Whether requests should go to another mirror's service, if there is one. */
  get avoided(): boolean {
    return this.problem !== undefined || this.#failedChecks > 0 || this.#failedRequests >= FAILED_REQUESTS_TO_AVOID;
  }

  answered(status: number): void {
    this.#failedRequests = 0;
    // A mirror that lacks the service altogether answers every request with 404 or 501.
    if (status === 404 || status === 501) this.#doubt();
    // A 400 is usually a reverted call, but a broken service can answer 400 to every call. So it postpones no check.
    if (status < 300) this.#answeredAt = performance.now();
  }

  failed(): void {
    this.#failedRequests++;
    this.#doubt();
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #doubt(): void {
    this.#doubtedAt ??= performance.now();
    if (this.#timer) this.#schedule();
  }

  #msUntilCheck(): number {
    const { intervalMs } = this.options;
    const now = performance.now();
    if (this.avoided) return this.#checkedAt + Math.min(intervalMs, RECHECK_MS) - now;
    if (this.#doubtedAt !== undefined) return this.#doubtedAt + intervalMs - now;
    return Math.max(this.#checkedAt, this.#answeredAt) + IDLE_INTERVALS * intervalMs - now;
  }

  #schedule(): void {
    clearTimeout(this.#timer);
    // Requests may succeed while the timer runs, which postpones the check. So ask again when the timer fires.
    const checkIfDue = (): void => (this.#msUntilCheck() > 0 ? this.#schedule() : void this.#check());
    this.#timer = setTimeout(checkIfDue, Math.min(Math.max(0, this.#msUntilCheck()), this.options.intervalMs));
  }

  async #check(): Promise<void> {
    this.#timer = undefined;
    const failure = await this.#probe();
    if (this.#closed) return;
    this.#checkedAt = performance.now();
    // A check that the mirror throttled, or that never left the relay's queue, proves nothing either way.
    if (!failure) this.#checkPassed();
    else if (failure.unhealthy) this.#checkFailed(failure.reason);
    this.#doubtedAt = undefined;
    this.#schedule();
  }

  async #probe(): Promise<Failure | undefined> {
    const { endpoint, timeoutMs } = this.options;
    for (const probe of SERVICE_PROBES[this.service]) {
      const result = await sendProbe(endpoint, probe, timeoutMs);
      // Leave out the query's value, so that the reason is the same for each check.
      const route = probe.path.replace(/=.*/, '');
      if (result instanceof Failure) return new Failure(result.kind, `/${route}: ${result.reason}`);
      if (!passes(probe, result)) {
        const reason =
          result.status < 300 ? 'its answer could not be used' : describeRefusal(result.status, errorMessageOf(result));
        return new Failure('fault', `/${route}: ${reason}`);
      }
    }
    return undefined;
  }

  #checkPassed(): void {
    this.#failedRequests = 0;
    this.#failedChecks = 0;
    if (this.problem === undefined || ++this.#passedChecks < PASSED_CHECKS_TO_RECOVER) return;
    this.problem = undefined;
    this.options.logger.info({ service: this.service }, "A mirror's service works again");
  }

  #checkFailed(reason: string): void {
    this.#passedChecks = 0;
    if (++this.#failedChecks < FAILED_CHECKS_TO_REPORT) return;
    if (this.problem === undefined) {
      this.options.logger.warn({ service: this.service, reason }, "A mirror's service is failing");
    }
    this.problem = reason;
  }
}
