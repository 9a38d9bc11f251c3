import { Counter } from 'prom-client';
import { boundedMap } from '../../values/bounded-map.js';
import type { Config } from '../../config/load-config.js';
import type { Caller } from '../../rpc/caller.js';
import type { RpcError, UnavailableError } from '../../rpc/errors.js';
import type { RateTier } from '../../rpc/rate-tier.js';
import type { Clock, Runtime } from '../../telemetry/runtime.js';
import { tooManyRequests } from '../refusal-errors.js';
import type { Refusals } from '../refusals.js';
import type { ChosenStore, Usage } from './choose-store.js';
import { LruRateLimitStore } from './lru-rate-limit-store.js';

const MAX_CACHED_REFUSALS = 50_000;
/**
 * The error code and wording of the Hiero relay (another JSON-RPC relay for Hedera). Clients written for that relay
 * match on the text, capital R included, so the wording is used whenever the code is.
 */
const HIERO_LIMIT = { code: -32605, name: 'IP Rate limit' };

export interface LimitedMethod {
  name: string;
  tier: RateTier;
  weight?: number;
}

/** The result of a rate limit check: an error if the call is rejected, or undefined if it may proceed. */
export type Admission = RpcError | undefined | Promise<RpcError | undefined>;

/**
 * Rate limits callers that have no API key. Calls are counted per method and per caller, where a caller is an IP
 * address or the identity that RATE_LIMIT_IDENTITY selects.
 */
export class IPRateLimiterService {
  readonly #limits: Record<RateTier, number>;
  readonly #clock: Clock;
  readonly #fallbackStore: LruRateLimitStore;
  /**
   * When each exceeded limit resets. Until then, further calls are rejected from this map, so that a flood of calls
   * does not reach the rate limit store (such as Redis).
   */
  readonly #refusedUntilMs = boundedMap<number>(MAX_CACHED_REFUSALS);
  readonly #counter: Counter;

  constructor(
    private readonly store: ChosenStore,
    private readonly parts: { config: Config; runtime: Runtime; refusals: Refusals },
  ) {
    const { config, runtime } = parts;
    this.#limits = {
      1: config.TIER_1_RATE_LIMIT,
      2: config.TIER_2_RATE_LIMIT,
      3: config.TIER_3_RATE_LIMIT,
      default: config.DEFAULT_RATE_LIMIT,
    };
    this.#clock = runtime.clock;
    this.#fallbackStore = new LruRateLimitStore(runtime.clock);
    this.#counter = new Counter({
      name: 'rpc_relay_ip_rate_limit',
      help: 'Calls refused by the limit for each IP and method',
      labelNames: ['methodName', 'storeType'],
      registers: [runtime.registry],
    });
  }

  /**
   * Counts the call, and returns an error if it exceeds the limit. To avoid the cost of a promise, the result is
   * synchronous unless an asynchronous store has to be queried.
   */
  shouldRateLimit(caller: Caller, method: LimitedMethod): Admission {
    const { LIMIT_DURATION: durationMs, RATE_LIMIT_STORE_FAILURE: onFailure } = this.parts.config;
    const key = `ratelimit:${caller.countedAs ?? caller.ip}:${method.name}`;
    const untilMs = this.#refusedUntilMs.get(key);
    if (untilMs !== undefined) {
      const waitMs = untilMs - this.#clock.now();
      if (waitMs > 0 && waitMs <= durationMs) return this.#refuse(caller, method, waitMs);
      this.#refusedUntilMs.delete(key);
    }

    const limit = this.#limits[method.tier];
    const usage = this.store.increment(key, limit, durationMs);
    if (!(usage instanceof Promise)) return this.#refuseIfLimited(usage, caller, method);
    return usage.then(
      (counted) => {
        const { limited, resetInMs } = counted;
        if (limited && resetInMs !== undefined) this.#refusedUntilMs.set(key, this.#clock.now() + resetInMs);
        return this.#refuseIfLimited(counted, caller, method);
      },
      (error: unknown) => {
        if (onFailure === 'local') {
          return this.#refuseIfLimited(this.#fallbackStore.increment(key, limit, durationMs), caller, method);
        }
        this.parts.refusals.note('store_failure', { ip: caller.ip, method: method.name });
        return error as UnavailableError;
      },
    );
  }

  #refuseIfLimited({ limited, resetInMs }: Usage, caller: Caller, method: LimitedMethod): RpcError | undefined {
    return limited ? this.#refuse(caller, method, resetInMs ?? this.parts.config.LIMIT_DURATION) : undefined;
  }

  #refuse({ ip, identity }: Caller, { name, tier }: LimitedMethod, retryInMs: number): RpcError {
    this.#counter.inc({ methodName: name, storeType: this.store.name });
    this.parts.refusals.note(identity === undefined ? 'ip' : 'identity', { ip, method: name });
    const code = this.parts.config.IP_RATE_LIMIT_ERROR_CODE;
    const ipLimit = code === HIERO_LIMIT.code ? HIERO_LIMIT.name : 'IP rate limit';
    return tooManyRequests(`${identity === undefined ? ipLimit : 'caller rate limit'} exceeded on ${name}`, {
      code,
      limit: this.#limits[tier],
      retryInMs,
      nowMs: this.#clock.now(),
    });
  }
}
