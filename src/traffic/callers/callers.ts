import { hash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Config } from '../../config/load-config.js';
import { adminKeysOf } from '../../config/settings/admin.js';
import type { Admin } from '../../config/values/admin-keys.js';
import type { Caller } from '../../rpc/caller.js';
import { ErrorCode, RpcError } from '../../rpc/errors.js';
import type { Runtime } from '../../telemetry/runtime.js';
import { hashApiKey, looksLikeApiKey } from '../access/api-key.js';
import type { Access } from '../access/open-access.js';
import { forbidden, unauthorized } from '../refusal-errors.js';
import type { RefusalKind, Refusals } from '../refusals.js';
import { AdminKey } from './admin-key.js';
import { ClientAddresses } from './client-addresses.js';
import { looksLikeJwt, type JwtVerifier, type JwtResult } from './jwt-verifier.js';
import { bearerToken, unsignedIdentity, apiKeyOf } from './request-parts.js';

type Identified = Caller | RpcError;

/** The admin who sent a request to the admin API, and the IP address that the request came from. */
export interface AdminCaller extends Admin {
  ip: string;
}

interface Parts {
  config: Config;
  runtime: Runtime;
  access: Access;
  refusals: Refusals;
  verifyJwt?: JwtVerifier;
}

const connectionClosed = (): RpcError => forbidden('the connection is closed');

/**
 * The error for an API key that cannot be checked because the keys have not been loaded from Redis yet. The status is
 * 503 rather than 401, because a 401 could make the client discard a valid key.
 */
const keysNotLoaded = (): RpcError =>
  new RpcError(ErrorCode.unavailable, 'Redis unavailable: API keys cannot be checked yet', { http: { status: 503 } });

function withIdentity(caller: Caller, identity: string | undefined, expiresAtMs?: number): Caller {
  if (identity === undefined) return caller;
  // Rate limit the caller under a hash of its identity. The hash has a fixed length whatever the client sent, cannot be
  // mistaken for an IP address, and keeps session cookies out of the rate limit store.
  return { ...caller, identity, expiresAtMs, countedAs: `id-${hash('sha256', identity, 'hex').slice(0, 32)}` };
}

/** Authenticates requests: identifies the caller, and checks the caller's credentials and any revocations. */
export class Callers {
  readonly #addresses: ClientAddresses;
  readonly #adminKey: AdminKey | undefined;

  constructor(private readonly parts: Parts) {
    const { config, runtime, refusals } = parts;
    this.#addresses = new ClientAddresses(config, runtime.logger);
    const adminKeys = adminKeysOf(config);
    if (adminKeys.length > 0) this.#adminKey = new AdminKey(adminKeys, runtime.clock, refusals);
  }

  identify(request: IncomingMessage): Identified | Promise<Identified> {
    const { config, verifyJwt } = this.parts;
    const source = config.RATE_LIMIT_IDENTITY;
    const client = this.#addresses.callerOf(request);
    if (!client) return connectionClosed();

    let caller = client;
    let key = apiKeyOf(request, source);
    if (source.place !== 'ip' && this.#addresses.fromTrustedProxy(request)) {
      caller = withIdentity(client, unsignedIdentity(request, source));
    }

    const token = bearerToken(request);
    if (token === undefined) return this.#withKey(caller, key);
    if (looksLikeJwt(token)) {
      // If JWT verification is not configured, assume that a gateway forwarded its own token, and ignore the token.
      const jwtResult = verifyJwt?.(token) ?? {};
      if (!(jwtResult instanceof Promise)) return this.#withJwt(caller, jwtResult, key);
      return jwtResult.then((resolved) => this.#withJwt(caller, resolved, key));
    }

    // The bearer token may be an admin key, but skip that check if the token is an API key. Each IP address may fail
    // the admin key check only a few times, and a client that keeps sending a deleted API key would use up those
    // attempts.
    const admin = this.#isApiKey(token) ? undefined : this.#adminKey?.attempt(token, client);
    if (admin && !(admin instanceof RpcError)) {
      // A viewer's key must not stand in for an API key, because its holder could then spend the operator's HBAR.
      return this.#withKey(admin.role === 'admin' ? { ...caller, admin: true } : { ...caller, viewer: true }, key);
    }
    if (source.place === 'header' && source.name === 'authorization') return this.#withKey(caller, key);
    if (key === undefined && admin instanceof RpcError) return admin;
    key ??= token;
    return this.#withKey(caller, key);
  }

  /**
   * Checks a caller against this replica's current copy of the API keys and revocations, and returns the updated caller
   * or an error. Since the caller was identified, its API key may have been revoked or moved to another plan.
   */
  recheck(caller: Caller): Identified {
    const { access, config, runtime } = this.parts;
    const { list } = access;
    const { ip, identity, expiresAtMs, keyId } = caller;
    if (list.blocks(ip)) return this.#refuse('revoked_ip', caller, forbidden('this IP address is blocked'));
    if (identity !== undefined && list.revoked('claim', identity)) {
      return this.#refuse('revoked_claim', caller, forbidden('this identity is blocked'));
    }
    if (expiresAtMs !== undefined && expiresAtMs <= runtime.clock.now()) {
      return this.#refuse('invalid_jwt', caller, unauthorized('the token has expired'));
    }
    if (keyId === undefined) {
      if (!config.API_KEY_REQUIRED || caller.admin) return caller;
      return this.#refuse('missing_key', caller, unauthorized('an API key is required'));
    }

    const key = list.keys.get(keyId);
    if (!key || key.hash !== caller.keyHash) return this.#invalidKey(caller, 'invalid API key');
    if (list.revoked('key', keyId)) return this.#refuse('revoked_key', caller, unauthorized('the API key is revoked'));
    if (!key.active) return this.#invalidKey(caller, 'the API key is not active');
    if (key.expiresAtMs <= runtime.clock.now()) return this.#invalidKey(caller, 'the API key has expired');
    return key.planId === caller.spendingPlanId ? caller : { ...caller, spendingPlanId: key.planId };
  }

  /**
   * Returns the admin whose key the request carries, or an error. Revocations are not checked here, so that an operator
   * who blocks their own address can still undo the block.
   */
  identifyAdmin(request: IncomingMessage): AdminCaller | RpcError {
    const client = this.#addresses.callerOf(request);
    if (!client) return connectionClosed();
    const token = bearerToken(request);
    const admin = token === undefined ? undefined : this.#adminKey?.attempt(token, client);
    if (admin instanceof RpcError) return admin;
    if (admin) return { ...admin, ip: client.ip };
    return this.#refuse('admin_key', client, unauthorized('this needs the admin key, as a bearer token'));
  }

  #isApiKey(token: string): boolean {
    return looksLikeApiKey(token) || this.parts.access.list.keyWithHash(hashApiKey(token)) !== undefined;
  }

  #withJwt(caller: Caller, jwtResult: JwtResult, key: string | undefined): Identified | Promise<Identified> {
    if ('invalid' in jwtResult) return this.#refuse('invalid_jwt', caller, unauthorized(jwtResult.invalid));
    return this.#withKey(withIdentity(caller, jwtResult.identity, jwtResult.expiresAtMs), key);
  }

  #withKey(caller: Caller, key: string | undefined, refreshed = false): Identified | Promise<Identified> {
    if (key === undefined) return this.recheck(caller);
    const { access, config } = this.parts;
    const { list } = access;
    const found = list.keyWithHash(hashApiKey(key));
    if (found) return this.recheck({ ...caller, keyId: found.id, keyHash: found.hash, spendingPlanId: found.planId });

    // Another replica may have created the key a moment ago, so reload the API keys once before rejecting the key.
    const hasRelayPrefix = looksLikeApiKey(key);
    if (hasRelayPrefix && !refreshed) return access.refresh().then(() => this.#withKey(caller, key, true));
    // If this relay does not use API keys at all, a key without the `hbr_` prefix was presumably meant for a gateway in
    // front of the relay. Ignore that key instead of rejecting the request.
    const keysInUse = config.API_KEY_REQUIRED || this.#adminKey !== undefined || list.keys.size > 0;
    if (!hasRelayPrefix && !keysInUse) return this.recheck(caller);
    if (!list.loaded) return keysNotLoaded();
    return this.#invalidKey(caller, 'invalid API key');
  }

  #invalidKey(caller: Caller, message: string): RpcError {
    return this.#refuse('invalid_key', caller, unauthorized(message));
  }

  #refuse(kind: RefusalKind, { ip, keyId }: Caller, error: RpcError): RpcError {
    this.parts.refusals.note(kind, { ip, keyId });
    return error;
  }
}
