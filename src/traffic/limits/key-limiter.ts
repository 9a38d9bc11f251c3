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
  /** Absent when this replica counts alone. */
  shared?: QuotaStore;
}

/** Made anew when a key or its plan changes, so that a raised limit also ends the refusals that were remembered. */
interface Account {
  plan: { tier?: string; limits?: Limits };
  allowances: Allowances;
  /** By the call's units, since a lighter call may still fit. */
  refusals: Map<number, { shortfall: Shortfall; atMs: number }>;
}

/** The limits of API keys, and those that the keys of one plan share. */
export class KeyLimiter {
  readonly #accounts = new WeakMap<ApiKey, Account>();
  readonly #local: MemoryQuotaStore;

  constructor(private readonly parts: Parts) {
    this.#local = new MemoryQuotaStore(parts.runtime.clock);
  }

  admit(key: ApiKey, caller: Caller, method: LimitedMethod): Admission {
    const tier = key.planId === undefined ? undefined : this.parts.planTiers?.of(key.planId);
    if (tier instanceof Promise) return tier.then((known) => this.#admit(this.#account(key, known), caller, method));
    return this.#admit(this.#account(key, tier), caller, method);
  }

  /** For a call that `admit` let through. */
  async charge(key: ApiKey, units: number): Promise<void> {
    const tier = key.planId === undefined ? undefined : await this.parts.planTiers?.of(key.planId);
    const { allowances } = this.#account(key, tier);
    try {
      await (this.parts.shared ?? this.#local).charge(allowances, units);
    } catch {
      this.#local.charge(allowances, units);
    }
  }

  #account(key: ApiKey, tier: string | undefined): Account {
    const limits = key.planId === undefined ? undefined : this.parts.list.planLimits(key.planId);
    const known = this.#accounts.get(key);
    if (known && known.plan.tier === tier && known.plan.limits === limits) return known;
    const plan = { tier, limits };
    const account = { plan, allowances: allowancesOf(key, plan, this.parts.config.API_KEY_TIERS), refusals: new Map() };
    this.#accounts.set(key, account);
    return account;
  }

  #admit({ allowances, refusals }: Account, caller: Caller, method: LimitedMethod): Admission {
    const { config, runtime, shared } = this.parts;
    const units = method.weight ?? 1;
    const judge = (shortfall: Shortfall | undefined): RpcError | undefined =>
      shortfall && this.#refuse(allowances, shortfall, caller, method);
    if (!shared) return judge(this.#local.take(allowances, units));

    const last = refusals.get(units);
    if (last) {
      const sinceMs = runtime.clock.now() - last.atMs;
      const retryInMs = last.shortfall.retryInMs - sinceMs;
      if (sinceMs >= 0 && retryInMs > 0) return judge({ ...last.shortfall, retryInMs });
      refusals.delete(units);
    }
    return Promise.resolve(shared.take(allowances, units)).then(
      (shortfall) => {
        if (shortfall) refusals.set(units, { shortfall, atMs: runtime.clock.now() });
        return judge(shortfall);
      },
      (error: unknown) => {
        if (config.RATE_LIMIT_STORE_FAILURE === 'local') return judge(this.#local.take(allowances, units));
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

    const whose = owner === 'key' ? 'API key' : 'plan';
    const terms = window ? `${limit} units per ${window}` : `${ratePerSecond} calls per second`;
    // No wait would help, so this is not worded as something to retry.
    if (window && weight > limit) return refused(`${name} takes ${weight} units, and the ${whose} has ${terms}`);
    return tooManyRequests(`${whose} rate limit exceeded on ${name} (${terms})`, {
      ...shortfall,
      code: config.IP_RATE_LIMIT_ERROR_CODE,
      limit,
      nowMs: runtime.clock.now(),
    });
  }
}
