import type { Logger } from 'pino';
import { ZodError } from 'zod';
import type { MirrorResponse, Read } from '../transport.js';
import { Failure } from './failure.js';
import type { MirrorEndpoint } from './mirror-endpoint.js';
import { MirrorHealth } from './health/mirror-health.js';

const MAX_SPARE_RETRIES = 30;
/** One answer's Retry-After must not shut everyone out for long. */
const MAX_SHARED_PAUSE_MS = 5000;

/** A `web3` mirror only runs calls, and cannot say which blocks it has. */
export type MirrorRole = 'rest' | 'web3';

export interface MirrorOptions {
  endpoint: MirrorEndpoint;
  weight: number;
  name: string;
  role: MirrorRole;
  maxLagBlocks: number;
  logger: Logger;
}

/** One mirror, and what is known about it. */
export class Mirror {
  readonly name: string;
  readonly role: MirrorRole;
  readonly weight: number;
  readonly endpoint: MirrorEndpoint;
  readonly health: MirrorHealth;
  readonly logger: Logger;
  /** It has at least this block. -1 until it has named one. */
  blockNumber = -1;
  /** How far its newest block was behind the clock at the last check. */
  lagMs?: number;
  /** It gets reads only while this is `ours`. */
  network: 'ours' | 'other' | 'unknown' = 'ours';
  /** Why its last check failed, if it did. */
  checkFailure?: Failure;

  /** By route, since the call service and traces have limits of their own. */
  readonly #pausedUntil = new Map<string, number>();
  #spareRetries = MAX_SPARE_RETRIES;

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

  /** What `read` makes of an answer. One that it can read counts towards the mirror's health. */
  async interpret<T>(result: MirrorResponse | Failure, read: Read<T>): Promise<{ value: T } | Failure> {
    if (result instanceof Failure) return result;
    try {
      const value = await read(result);
      this.health.passed();
      this.#spareRetries = Math.min(MAX_SPARE_RETRIES, this.#spareRetries + 1);
      return { value };
    } catch (error) {
      if (error instanceof Error && error.cause instanceof Failure) return error.cause;
      // A parser's error quotes the text, and a proxy's error page quotes the URL, key and all.
      const cause = error instanceof ZodError ? error : undefined;
      return new Failure('fault', `its answer (HTTP ${result.status}) could not be read`, { cause });
    }
  }

  /** Each good answer earns one, so a mirror that is down soon gets each request only once. */
  takeRetry(): boolean {
    if (this.#spareRetries === 0) return false;
    this.#spareRetries--;
    return true;
  }

  pause(route: string, ms: number): void {
    this.#pausedUntil.set(route, performance.now() + Math.min(ms, MAX_SHARED_PAUSE_MS));
  }

  /** By `performance.now()`. */
  pausedUntil(route: string): number {
    return this.#pausedUntil.get(route) ?? 0;
  }
}
