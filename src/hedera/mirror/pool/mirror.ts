import type { Logger } from 'pino';
import type { Histogram } from 'prom-client';
import { ZodError } from 'zod';
import type { MirrorResponse, Read } from '../transport.js';
import type { Exchange } from './exchange.js';
import { Failure } from './failure.js';
import type { MirrorEndpoint } from './mirror-endpoint.js';
import { MirrorHealth } from './health/mirror-health.js';
import { ServiceHealth } from './health/service-health.js';
import { serviceOf, type ServiceName } from './health/services.js';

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
  /** The services besides the REST API that the relay uses on this mirror. */
  services: ServiceName[];
  checks: { intervalMs: number; timeoutMs: number; maxLagBlocks: number };
  durations: Histogram<'mirror' | 'service'>;
  logger: Logger;
}

/** One mirror in the pool: its endpoint, health and newest block, and how many retries it may still be sent. */
export class Mirror {
  readonly name: string;
  readonly role: MirrorRole;
  readonly weight: number;
  readonly endpoint: MirrorEndpoint;
  /** The health of the REST API. */
  readonly health: MirrorHealth;
  /** The health of the mirror's other services. There is never an entry for `rest`. */
  readonly services = new Map<ServiceName | 'rest', ServiceHealth>();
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
  /** Each service has its own retry budget, so that a failing service does not use up the retries of the others. */
  readonly #retryBudget = { rest: MAX_RETRY_BUDGET, calls: MAX_RETRY_BUDGET, fees: MAX_RETRY_BUDGET };
  readonly #durations: MirrorOptions['durations'];

  constructor(options: MirrorOptions) {
    this.name = options.name;
    this.role = options.role;
    this.weight = options.weight;
    this.logger = options.logger.child({ mirror: this.name, role: this.role });
    this.endpoint = options.endpoint;
    this.health = new MirrorHealth(options.checks.maxLagBlocks, this.logger);
    this.#durations = options.durations;
    for (const name of options.services) {
      this.services.set(
        name,
        new ServiceHealth(name, { ...options.checks, endpoint: this.endpoint, logger: this.logger }),
      );
    }
  }

  get healthy(): boolean {
    if (this.role === 'web3') return this.services.get('calls')?.problem === undefined;
    return !this.health.failing && !this.health.lagging && this.blockNumber >= 0;
  }

  /** Whether the mirror is healthy, and so is the service that answers this route. */
  serves(route: string): boolean {
    return this.healthy && this.services.get(serviceOf(route))?.avoided !== true;
  }

  /** Counts a failed request against the health of the service that answers this route. */
  failed(route: string, reason: string): void {
    const service = this.services.get(serviceOf(route));
    if (service) service.failed();
    else this.health.failed(reason);
  }

  /** Records how long a request took, from when it left the relay's queue until it ended. */
  timed(route: string, { sentAt }: Exchange): void {
    if (sentAt === undefined) return;
    this.#durations.observe({ mirror: this.name, service: serviceOf(route) }, (performance.now() - sentAt) / 1000);
  }

  /**
   * Parses the response to a request for `route` with `read`. A success counts towards the health of the route's
   * service, and earns that service one more retry (see `takeRetry`). If `read` throws, the error is returned as a
   * `Failure`.
   */
  async interpret<T>(
    result: MirrorResponse | Failure,
    read: Read<T>,
    route = 'blocks',
  ): Promise<{ value: T } | Failure> {
    if (result instanceof Failure) return result;
    try {
      const value = await read(result);
      const name = serviceOf(route);
      const service = this.services.get(name);
      if (service) service.answered(result.status);
      else this.health.passed();
      this.#retryBudget[name] = Math.min(MAX_RETRY_BUDGET, this.#retryBudget[name] + 1);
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
   * Takes one retry from the budget of the route's service, or returns false if that budget is empty. Only successful
   * responses refill the budget, so a service that is down is not flooded with retries.
   */
  takeRetry(route: string): boolean {
    const name = serviceOf(route);
    if (this.#retryBudget[name] === 0) return false;
    this.#retryBudget[name]--;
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
