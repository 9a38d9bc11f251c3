import type { IncomingMessage } from 'node:http';
import type { RedisConnection } from '../cache/redis-connection.js';
import type { Config } from '../config/load-config.js';
import { longZeroAddress } from '../config/values/long-zero-address.js';
import type { Caller } from '../rpc/caller.js';
import { refused, type RpcError } from '../rpc/errors.js';
import type { Runtime } from '../telemetry/runtime.js';
import type { ApiKey } from './access/access-list.js';
import { openAccess, type Access } from './access/open-access.js';
import { CallerWatch } from './callers/caller-watch.js';
import { Callers } from './callers/callers.js';
import { createJwtVerifier } from './callers/jwt-verifier.js';
import { chooseStore } from './limits/choose-store.js';
import { IPRateLimiterService, type Admission, type LimitedMethod } from './limits/ip-rate-limiter-service.js';
import { KeyLimiter } from './limits/key-limiter.js';
import { PlanTiers, type PlanTierSource } from './limits/plan-tiers.js';
import type { RateLimitStore } from './limits/rate-limit-store.js';
import { RedisQuotaStore } from './limits/redis-quota-store.js';
import { Refusals } from './refusals.js';

export interface Traffic {
  /** Who sent this HTTP request or WebSocket upgrade, or why they may not call. */
  identify(request: IncomingMessage): Caller | RpcError | Promise<Caller | RpcError>;
  /** A caller who was identified earlier as they stand now, or why they may no longer call. From memory. */
  recheck(caller: Caller): Caller | RpcError;
  /** Calls back once, soon after `recheck` would begin to refuse this caller. Gives a function that stops watching. */
  watch(caller: Caller, onRefused: (refusal: RpcError) => void): () => void;
  /** Counts one call against the caller's request limits. */
  admit(caller: Caller, method: LimitedMethod): Admission;
  /** Takes more units from the quotas of the caller's API key, for a call that proved costly. */
  charge(caller: Caller, units: number): void;
  /** Why transactions signed by this address are not taken, if they are not. It may be revoked by its account. */
  senderRefusal(sender: string, accountId?: string): RpcError | undefined;
  /** Why this request may not use the admin routes, if it may not. */
  adminRefusal(request: IncomingMessage): RpcError | undefined;
  /** This replica's refusals since it started, by kind. */
  refusalCounts(): ReturnType<Refusals['counts']>;
  /** Keys, revocations and live replicas. */
  access: Access;
  planTier?: PlanTierSource;
  close(): Promise<void>;
}

interface Parts {
  config: Config;
  runtime: Runtime;
  redis?: RedisConnection;
  /** Plugins' stores, by the name that IP_RATE_LIMIT_STORE gives in any letter case. */
  stores?: ReadonlyMap<string, RateLimitStore>;
  /** Without it, every plan has the default tier's request limits, and any plan id is taken on trust. */
  planTier?: PlanTierSource;
}

export async function createTraffic(parts: Parts): Promise<Traffic> {
  const { config, runtime, redis, planTier } = parts;
  const refusals = new Refusals(runtime);
  const byAddress = new IPRateLimiterService(chooseStore(parts), { config, runtime, refusals });
  const verifyJwt = config.RATE_LIMIT_IDENTITY.place === 'jwt' ? await createJwtVerifier(config, runtime) : undefined;

  const access = await openAccess(config, runtime, redis);
  const { list } = access;
  const callers = new Callers({ config, runtime, access, refusals, verifyJwt });
  const watch = new CallerWatch((caller) => callers.recheck(caller));
  const byKey = new KeyLimiter({
    config,
    runtime,
    list,
    refusals,
    planTiers: planTier && new PlanTiers(planTier, runtime.clock),
    shared: redis && new RedisQuotaStore(redis),
  });

  const unlimited = (caller: Caller): boolean => config.RATE_LIMIT_DISABLED || caller.exempt === true;
  const keyOf = ({ keyId }: Caller): ApiKey | undefined => (keyId === undefined ? undefined : list.keys.get(keyId));

  return {
    identify: (request) => callers.identify(request),
    recheck: (caller) => callers.recheck(caller),
    watch: (caller, onRefused) => watch.add({ caller, onRefused }),
    admit(caller, method) {
      if (unlimited(caller)) return undefined;
      const key = keyOf(caller);
      return key ? byKey.admit(key, caller, method) : byAddress.shouldRateLimit(caller, method);
    },
    charge(caller, units) {
      const key = keyOf(caller);
      if (key && units > 0 && !unlimited(caller)) void byKey.charge(key, units);
    },
    senderRefusal(sender, accountId) {
      const byAccount = accountId !== undefined && list.revoked('sender', longZeroAddress(accountId));
      if (!byAccount && !list.revoked('sender', sender.toLowerCase())) return undefined;
      refusals.note('revoked_sender', { sender });
      return refused(`the sender ${sender} is blocked on this relay`);
    },
    adminRefusal: (request) => callers.adminRefusal(request),
    refusalCounts: () => refusals.counts(),
    access,
    planTier,
    close() {
      watch.close();
      return access.close();
    },
  };
}
