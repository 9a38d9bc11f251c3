import { hash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Config } from '../../config/load-config.js';
import type { Caller } from '../../rpc/caller.js';
import { ErrorCode, RpcError } from '../../rpc/errors.js';
import type { Runtime } from '../../telemetry/runtime.js';
import { hashApiKey, looksLikeApiKey } from '../access/api-key.js';
import type { Access } from '../access/open-access.js';
import { forbidden, unauthorized } from '../refusal-errors.js';
import type { RefusalKind, Refusals } from '../refusals.js';
import { AdminKey } from './admin-key.js';
import { ClientAddresses } from './client-addresses.js';
import { looksLikeJwt, type JwtVerifier, type Verdict } from './jwt-verifier.js';
import { bearerToken, namedIdentity, shownApiKey } from './request-parts.js';

type Identified = Caller | RpcError;

interface Parts {
  config: Config;
  runtime: Runtime;
  access: Access;
  refusals: Refusals;
  verifyJwt?: JwtVerifier;
}

const hungUp = (): RpcError => forbidden('the connection is closed');

/** Not a 401, on which a client would give up a key that is good. */
const keysUnknown = (): RpcError =>
  new RpcError(ErrorCode.unavailable, 'Redis unavailable: API keys cannot be checked yet', { http: { status: 503 } });

function withIdentity(caller: Caller, identity: string | undefined, expiresAtMs?: number): Caller {
  if (identity === undefined) return caller;
  // A digest is short whatever the caller sent, cannot pass for an address, and keeps cookies out of the store.
  return { ...caller, identity, expiresAtMs, countedAs: `id-${hash('sha256', identity, 'hex').slice(0, 32)}` };
}

/** Decides who a request is from, and whether they may call at all. */
export class Callers {
  readonly #addresses: ClientAddresses;
  readonly #adminKey: AdminKey | undefined;

  constructor(private readonly parts: Parts) {
    const { config, runtime, refusals } = parts;
    this.#addresses = new ClientAddresses(config, runtime.logger);
    if (config.ADMIN_API_KEY) this.#adminKey = new AdminKey(config.ADMIN_API_KEY, runtime.clock, refusals);
  }

  identify(request: IncomingMessage): Identified | Promise<Identified> {
    const { config, verifyJwt } = this.parts;
    const source = config.RATE_LIMIT_IDENTITY;
    const client = this.#addresses.callerOf(request);
    if (!client) return hungUp();

    let caller = client;
    let key = shownApiKey(request, source);
    if (source.place !== 'ip' && this.#addresses.fromTrustedProxy(request)) {
      caller = withIdentity(client, namedIdentity(request, source));
    }

    const token = bearerToken(request);
    if (token === undefined) return this.#withKey(caller, key);
    if (looksLikeJwt(token)) {
      // Without a verifier it is a gateway's own token, passed along.
      const verdict = verifyJwt?.(token) ?? {};
      if (!(verdict instanceof Promise)) return this.#withJwt(caller, verdict, key);
      return verdict.then((late) => this.#withJwt(caller, late, key));
    }

    // A client that still sends a deleted API key is not guessing at the admin key.
    const admin = this.#isApiKey(token) ? false : this.#adminKey?.attempt(token, client);
    if (admin === true) return this.#withKey({ ...caller, admin }, key);
    if (source.place === 'header' && source.name === 'authorization') return this.#withKey(caller, key);
    if (key === undefined && admin instanceof RpcError) return admin;
    key ??= token;
    return this.#withKey(caller, key);
  }

  /** The caller as things stand now, from memory: their key may since have been revoked, or moved to another plan. */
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

  /** Revocations do not apply here, so that an operator who blocks their own address can undo it. */
  adminRefusal(request: IncomingMessage): RpcError | undefined {
    const client = this.#addresses.callerOf(request);
    if (!client) return hungUp();
    const token = bearerToken(request);
    const admin = token === undefined ? false : this.#adminKey?.attempt(token, client);
    if (admin === true) return undefined;
    if (admin instanceof RpcError) return admin;
    return this.#refuse('admin_key', client, unauthorized('this needs the admin key, as a bearer token'));
  }

  #isApiKey(token: string): boolean {
    return looksLikeApiKey(token) || this.parts.access.list.keyWithHash(hashApiKey(token)) !== undefined;
  }

  #withJwt(caller: Caller, verdict: Verdict, key: string | undefined): Identified | Promise<Identified> {
    if ('invalid' in verdict) return this.#refuse('invalid_jwt', caller, unauthorized(verdict.invalid));
    return this.#withKey(withIdentity(caller, verdict.identity, verdict.expiresAtMs), key);
  }

  #withKey(caller: Caller, key: string | undefined, refreshed = false): Identified | Promise<Identified> {
    if (key === undefined) return this.recheck(caller);
    const { access, config } = this.parts;
    const { list } = access;
    const found = list.keyWithHash(hashApiKey(key));
    if (found) return this.recheck({ ...caller, keyId: found.id, keyHash: found.hash, spendingPlanId: found.planId });

    // It may have been made a moment ago, on another replica.
    const ours = looksLikeApiKey(key);
    if (ours && !refreshed) return access.refresh().then(() => this.#withKey(caller, key, true));
    // A relay that has no keys, and no way to make one, leaves a gateway's own keys alone.
    const keysInUse = config.API_KEY_REQUIRED || this.#adminKey !== undefined || list.keys.size > 0;
    if (!ours && !keysInUse) return this.recheck(caller);
    if (!list.loaded) return keysUnknown();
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
