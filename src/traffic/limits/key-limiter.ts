import type { Limits } from '../../config/keys/keys-limits.js';
import type { Config } from '../../config/load-config.js';
import type { Caller } from '../../rpc/caller.js';
import { refused, type RpcError, type UnavailableError } from '../../rpc/errors.js';
import type { Runtime } from '../../telemetry/runtime.js';
import type { AccessList, ApiKey } from '../access/access-list.js';
import { tooManyRequests } from '../refusal-errors.js';
import type { Refusals } from '../refusals.js';
import { allowancesOf } from './allowances.js';
import type { Admission, LimitedMethod } from './ip-rate-limiter-service.js';
import { MemoryQuotaStore } from './memory-quota-store.js';
import type { PlanTiers } from './plan-tiers.js';
import { QUOTA_WINDOWS, type Allowances, type QuotaStore, type Shortfall } from './quota-store.js';

interface Parts {
  config: Config;
  runtime: Runtime;
  list: AccessList;
  refusals: Refusals;
  planTiers?: PlanTiers;
  /** The quota store that all replicas share. Without it, this replica counts in its own memory. */
  shared?: QuotaStore;
}

/**
 * The rate limits that apply to one API key, and the key's recent rejections. This object is rebuilt when the key or
 * its spending plan changes, so raising a limit also clears the cached rejections.
 */
interface KeyState {
  plan: { tier?: string; limits?: Limits };
  allowances: Allowances;
  /**
   * Recent rejections, cached until their retry time. Keyed by the call's cost in units, because a cheaper call may
   * still fit in the quota.
   */
  refusals: Map<number, { shortfall: Shortfall; atMs: number }>;
}

/** Enforces the rate limits and quotas of each API key, and the limits that all keys of a plan share. */
export class KeyLimiter {
  readonly #keyStates = new WeakMap<ApiKey, KeyState>();
  readonly #local: MemoryQuotaStore;

  constructor(private readonly parts: Parts) {
    this.#local = new MemoryQuotaStore(parts.runtime.clock);
  }

  admit(key: ApiKey, caller: Caller, method: LimitedMethod): Admission {
    const tier = key.planId === undefined ? undefined : this.parts.planTiers?.of(key.planId);
    if (tier instanceof Promise) return tier.then((known) => this.#admit(this.#stateOf(key, known), caller, method));
    return this.#admit(this.#stateOf(key, tier), caller, method);
  }

  /** Returns the limits of the API key, and those of its plan if it has one. */
  async limitsOf(key: ApiKey): Promise<Allowances> {
    const tier = key.planId === undefined ? undefined : await this.parts.planTiers?.of(key.planId);
    return this.#stateOf(key, tier).allowances;
  }

  /** Deducts `units` more from the API key's usage quotas, after a call turned out to be expensive. */
  async charge(key: ApiKey, units: number): Promise<void> {
    const allowances = await this.limitsOf(key);
    try {
      await (this.parts.shared ?? this.#local).charge(allowances, units);
    } catch {
      this.#local.charge(allowances, units);
    }
  }

  #stateOf(key: ApiKey, tier: string | undefined): KeyState {
    const limits = key.planId === undefined ? undefined : this.parts.list.planLimits(key.planId);
    const known = this.#keyStates.get(key);
    if (known && known.plan.tier === tier && known.plan.limits === limits) return known;
    const plan = { tier, limits };
    const state = { plan, allowances: allowancesOf(key, plan, this.parts.config.API_KEY_TIERS), refusals: new Map() };
    this.#keyStates.set(key, state);
    return state;
  }

  #admit({ allowances, refusals }: KeyState, caller: Caller, method: LimitedMethod): Admission {
    const { config, runtime, shared } = this.parts;
    const units = method.weight ?? 1;
    const toRefusal = (shortfall: Shortfall | undefined): RpcError | undefined =>
      shortfall && this.#refuse(allowances, shortfall, caller, method);
    if (!shared) return toRefusal(this.#local.take(allowances, units));

    const last = refusals.get(units);
    if (last) {
      const sinceMs = runtime.clock.now() - last.atMs;
      const retryInMs = last.shortfall.retryInMs - sinceMs;
      if (sinceMs >= 0 && retryInMs > 0) return toRefusal({ ...last.shortfall, retryInMs });
      refusals.delete(units);
    }
    return Promise.resolve(shared.take(allowances, units)).then(
      (shortfall) => {
        if (shortfall) refusals.set(units, { shortfall, atMs: runtime.clock.now() });
        return toRefusal(shortfall);
      },
      (error: unknown) => {
        if (config.RATE_LIMIT_STORE_FAILURE === 'local') return toRefusal(this.#local.take(allowances, units));
        this.parts.refusals.note('store_failure', { ip: caller.ip, keyId: caller.keyId, method: method.name });
        return error as UnavailableError;
      },
    );
  }

  #refuse(allowances: Allowances, shortfall: Shortfall, { ip, keyId }: Caller, method: LimitedMethod): RpcError {
    const { config, runtime, refusals } = this.parts;
    const { name, weight = 1 } = method;
    const { owner, ratePerSecond, burst, quotas } = allowances[shortfall.allowance] ?? allowances[0];
    const window = QUOTA_WINDOWS[shortfall.window]?.name;
    const limit = quotas[shortfall.window] ?? burst;
    refusals.note(`${owner}_${window ?? 'rate'}`, { ip, keyId, method: name });

    const ownerName = owner === 'key' ? 'API key' : 'plan';
    const limitText = window ? `${limit} units per ${window}` : `${ratePerSecond} calls per second`;
    // The call costs more than the whole quota, so a retry can never succeed. Return an error that clients do not
    // retry.
    if (window && weight > limit)
      return refused(`${name} takes ${weight} units, and the ${ownerName} has ${limitText}`);
    return tooManyRequests(`${ownerName} rate limit exceeded on ${name} (${limitText})`, {
      ...shortfall,
      code: config.IP_RATE_LIMIT_ERROR_CODE,
      limit,
      nowMs: runtime.clock.now(),
    });
  }
}
