// src/traffic decides who may call the relay, and how often. `createTraffic` combines three parts:
//
// - callers/ identifies the client behind a request, from its IP address, API key, JWT or admin key.
// - access/ keeps an in-memory copy of the API keys, plan limits and revocations, which are stored in Redis or a file.
// - limits/ applies rate limits: per key and plan for callers with an API key, and per IP address or identity
//   otherwise.
//
// refusals.ts counts and logs the rejected requests, and refusal-errors.ts builds the errors that clients receive.

import type { IncomingMessage } from 'node:http';
import type { RedisConnection } from '../cache/redis-connection.js';
import type { Config } from '../config/load-config.js';
import { longZeroAddress } from '../config/values/long-zero-address.js';
import type { Caller } from '../rpc/caller.js';
import { refused, type RpcError } from '../rpc/errors.js';
import type { Runtime } from '../telemetry/runtime.js';
import type { CallCounter } from '../usage/call-counter.js';
import type { ApiKey } from './access/access-list.js';
import { openAccess, type Access } from './access/open-access.js';
import { CallerWatch } from './callers/caller-watch.js';
import { Callers, type AdminCaller } from './callers/callers.js';
import { createJwtVerifier } from './callers/jwt-verifier.js';
import { callerWeight } from './limits/caller-weight.js';
import { chooseStore } from './limits/choose-store.js';
import { IPRateLimiterService, type Admission, type LimitedMethod } from './limits/ip-rate-limiter-service.js';
import { KeyLimiter } from './limits/key-limiter.js';
import { PlanTiers, type PlanTierSource } from './limits/plan-tiers.js';
import type { Allowance } from './limits/quota-store.js';
import type { RateLimitStore } from './limits/rate-limit-store.js';
import { RedisQuotaStore } from './limits/redis-quota-store.js';
import { Refusals } from './refusals.js';

export interface Traffic {
  /** Identifies the sender of an HTTP request or WebSocket upgrade. Returns an error if the sender is denied access. */
  identify(request: IncomingMessage): Caller | RpcError | Promise<Caller | RpcError>;
  /**
   * Checks an already identified caller against the current API keys and revocations, without any I/O. Returns the
   * updated caller, or an error if the caller has lost access.
   */
  recheck(caller: Caller): Caller | RpcError;
  /**
   * Calls `onRefused` once, shortly after the caller loses access (see `recheck`). Returns a function to stop watching.
   */
  watch(caller: Caller, onRefused: (refusal: RpcError) => void): () => void;
  /** Counts one call against the caller's rate limits, and returns an error if the call exceeds a limit. */
  admit(caller: Caller, method: LimitedMethod): Admission;
  /**
   * Deducts extra cost units from the request quotas of the caller's API key, after a call turned out to be expensive.
   */
  charge(caller: Caller, units: number): void;
  /** Returns the request limits of the caller's API key, followed by its plan's. Empty if no such limits apply. */
  limitsOf(caller: Caller): Promise<Allowance[]>;
  /** Returns the caller's weight in a mirror's queue. A caller with twice the weight is served twice as fast. */
  weightOf(caller: Caller): number;
  /** Returns an error if the transaction's sender is blocked, either by its EVM address or by its Hedera account id. */
  senderRefusal(sender: string, accountId?: string): RpcError | undefined;
  /** Returns the admin who sent a request to the admin routes, or an error if it carries no admin key. */
  identifyAdmin(request: IncomingMessage): AdminCaller | RpcError;
  /** Returns how many requests of each kind this replica has rejected since it started. */
  refusalCounts(): ReturnType<Refusals['counts']>;
  /** The API keys, the revocations and the list of running replicas. */
  access: Access;
  /**
   * Lets the admin API check that a new API key's plan exists. Absent on a read-only relay, which cannot create plans
   * and so accepts any plan id as a way to share request limits between keys.
   */
  planTier?: PlanTierSource;
  close(): Promise<void>;
}

interface Parts {
  config: Config;
  runtime: Runtime;
  redis?: RedisConnection;
  /** Rate limit stores provided by plugins, by name. IP_RATE_LIMIT_STORE selects a store by its name, ignoring case. */
  stores?: ReadonlyMap<string, RateLimitStore>;
  /**
   * Looks up a spending plan's tier, which selects the plan's preset rate limits. Without this function, every plan
   * gets the default rate limits, and plan ids are accepted without checking that the plan exists.
   */
  planTier?: PlanTierSource;
  /** Counts rejected requests in the daily usage. */
  usage?: Pick<CallCounter, 'countRefusal'>;
}

export async function createTraffic(parts: Parts): Promise<Traffic> {
  const { config, runtime, redis, planTier } = parts;
  const refusals = new Refusals(runtime, (kind, keyId) => {
    // Skip the admin routes, which are not billed, and blocked senders, for whom the caller's key is not known here.
    if (kind.startsWith('admin_') || kind === 'revoked_sender') return;
    parts.usage?.countRefusal({ keyId, spendingPlanId: keyOf({ keyId })?.planId });
  });
  const byAddress = new IPRateLimiterService(chooseStore(parts), { config, runtime, refusals });
  const verifyJwt = config.RATE_LIMIT_IDENTITY.place === 'jwt' ? await createJwtVerifier(config, runtime) : undefined;

  const access = await openAccess(config, runtime, redis);
  const { list } = access;
  const callers = new Callers({ config, runtime, access, refusals, verifyJwt });
  const watch = new CallerWatch((caller) => callers.recheck(caller));
  const planTiers = planTier && new PlanTiers(planTier, runtime.clock);
  const byKey = new KeyLimiter({
    config,
    runtime,
    list,
    refusals,
    planTiers,
    shared: redis && new RedisQuotaStore(redis),
  });

  const unlimited = (caller: Caller): boolean => config.RATE_LIMIT_DISABLED || caller.exempt === true;
  const keyOf = ({ keyId }: Pick<Caller, 'keyId'>): ApiKey | undefined =>
    keyId === undefined ? undefined : list.keys.get(keyId);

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
    async limitsOf(caller) {
      const key = keyOf(caller);
      return key && !unlimited(caller) ? byKey.limitsOf(key) : [];
    },
    weightOf: (caller) => callerWeight(caller, keyOf(caller), planTiers),
    senderRefusal(sender, accountId) {
      const byAccount = accountId !== undefined && list.revoked('sender', longZeroAddress(accountId));
      if (!byAccount && !list.revoked('sender', sender.toLowerCase())) return undefined;
      refusals.note('revoked_sender', { sender });
      return refused(`the sender ${sender} is blocked on this relay`);
    },
    identifyAdmin: (request) => callers.identifyAdmin(request),
    refusalCounts: () => refusals.counts(),
    access,
    planTier: config.READ_ONLY ? undefined : planTier,
    close() {
      watch.close();
      return access.close();
    },
  };
}
