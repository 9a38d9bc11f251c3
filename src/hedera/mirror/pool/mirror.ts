import type { Logger } from 'pino';
import { ZodError } from 'zod';
import type { MirrorResponse, Read } from '../transport.js';
import { Failure } from './failure.js';
import type { MirrorEndpoint } from './mirror-endpoint.js';
import { MirrorHealth } from './health/mirror-health.js';

const MAX_RETRY_BUDGET = 30;
/**
 * The cap on a `Retry-After` pause. The pause applies to all requests for the route, so a single response must not be
 * able to block them for long.
 */
const MAX_SHARED_PAUSE_MS = 5000;

/** A `rest` mirror serves the REST API. A `web3` mirror only simulates calls, and cannot report which blocks it has. */
export type MirrorRole = 'rest' | 'web3';

export interface MirrorOptions {
  endpoint: MirrorEndpoint;
  weight: number;
  name: string;
  role: MirrorRole;
  maxLagBlocks: number;
  logger: Logger;
}

/** One mirror in the pool: its endpoint, health and newest block, and how many retries it may still be sent. */
export class Mirror {
  readonly name: string;
  readonly role: MirrorRole;
  readonly weight: number;
  readonly endpoint: MirrorEndpoint;
  readonly health: MirrorHealth;
  readonly logger: Logger;
  /** The newest block that the mirror is known to have, or -1 until it has reported a block. */
  blockNumber = -1;
  /** The age of the mirror's newest block at the last health check. */
  lagMs?: number;
  /** Which network the mirror follows. Reads are sent to the mirror only while this is `ours`. */
  network: 'ours' | 'other' | 'unknown' = 'ours';
  /** The failure of the last health check, or undefined if that check passed. */
  checkFailure?: Failure;

  /**
   * When each route's `Retry-After` pause ends. Pauses are per route, because calls and traces have their own rate
   * limits.
   */
  readonly #pausedUntil = new Map<string, number>();
  #retryBudget = MAX_RETRY_BUDGET;

  constructor(options: MirrorOptions) {
    this.name = options.name;
    this.role = options.role;
    this.weight = options.weight;
    this.logger = options.logger.child({ mirror: this.name, role: this.role });
    this.endpoint = options.endpoint;
    this.health = new MirrorHealth(options.maxLagBlocks, this.logger);
  }

  get healthy(): boolean {
    return !this.health.failing && !this.health.lagging && (this.role === 'web3' || this.blockNumber >= 0);
  }

  /**
   * Parses a response with `read`. A success counts towards the mirror's health and earns it one more retry (see
   * `takeRetry`). If `read` throws, the error is returned as a `Failure`.
   */
  async interpret<T>(result: MirrorResponse | Failure, read: Read<T>): Promise<{ value: T } | Failure> {
    if (result instanceof Failure) return result;
    try {
      const value = await read(result);
      this.health.passed();
      this.#retryBudget = Math.min(MAX_RETRY_BUDGET, this.#retryBudget + 1);
      return { value };
    } catch (error) {
      if (error instanceof Error && error.cause instanceof Failure) return error.cause;
      // The cause is logged, so it must not quote the response: a proxy's error page may contain the request URL, with
      // its API key. A JSON syntax error quotes the response, and a ZodError does not.
      const cause = error instanceof ZodError ? error : undefined;
      return new Failure('fault', `its answer (HTTP ${result.status}) could not be read`, { cause });
    }
  }

  /**
   * Takes one retry from this mirror's retry budget, or returns false if the budget is empty. Only successful responses
   * refill the budget, so a mirror that is down is not flooded with retries.
   */
  takeRetry(): boolean {
    if (this.#retryBudget === 0) return false;
    this.#retryBudget--;
    return true;
  }

  pause(route: string, ms: number): void {
    this.#pausedUntil.set(route, performance.now() + Math.min(ms, MAX_SHARED_PAUSE_MS));
  }

  /**
   * Returns the `performance.now()` time until which the mirror's `Retry-After` header asked us not to use this route.
   */
  pausedUntil(route: string): number {
    return this.#pausedUntil.get(route) ?? 0;
  }
}
