import type { Settings } from '../schema.js';

/** Problems between the settings for callers and request limits. One that could not be read is absent. */
export function* callerConflicts(settings: Partial<Settings>, given: Record<string, string>): Generator<string> {
  if (settings.IP_RATE_LIMIT_STORE?.toUpperCase() === 'REDIS' && settings.REDIS_ENABLED === false) {
    yield 'IP_RATE_LIMIT_STORE is REDIS, so REDIS_URL must be set and REDIS_ENABLED must not be false';
  }

  const { TRUSTED_PROXIES: proxies, RATE_LIMIT_IDENTITY: identity } = settings;
  const noProxies = proxies === 0 || (Array.isArray(proxies) && proxies.length === 0);
  if (noProxies && 'TRUSTED_PROXY_HEADER' in given) yield 'TRUSTED_PROXY_HEADER needs TRUSTED_PROXIES';
  if (!identity) return;

  if (identity.place === 'jwt') {
    if ('JWT_SECRET' in given === 'JWT_JWKS_URL' in given) {
      yield 'RATE_LIMIT_IDENTITY names a JWT claim, so exactly one of JWT_SECRET and JWT_JWKS_URL must be set';
    }
  } else if (identity.place !== 'ip' && noProxies) {
    yield `RATE_LIMIT_IDENTITY needs TRUSTED_PROXIES, since any caller can make up a ${identity.place}`;
  }
}
