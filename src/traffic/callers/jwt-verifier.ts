import type { JWTPayload, JWTVerifyGetKey } from 'jose';
import { LRUCache } from 'lru-cache';
import type { Config } from '../../config/load-config.js';
import type { Runtime } from '../../telemetry/runtime.js';

const CACHE_MAX_BYTES = 8_000_000;
/**
 * How long a verified token stays cached. Kept short, so that a token stops working after its signing key is removed.
 */
const CACHE_TTL_MS = 60_000;
const JWKS_TIMEOUT_MS = 3000;
const JWKS_RETRY_MS = 5000;

/**
 * The result of verifying a JWT. `identity` is absent if the token lacks the configured claim, or if the token could
 * not be verified because the JWKS endpoint is unavailable.
 */
export type JwtResult = { identity?: string; expiresAtMs?: number } | { invalid: string };

export type JwtVerifier = (token: string) => JwtResult | Promise<JwtResult>;

export const looksLikeJwt = (token: string): boolean => /^ey[\w-]+\.[\w-]+\.[\w-]*$/.test(token);

class JwksUnavailable extends Error {}

async function remoteKeys(url: URL, { clock, logger }: Runtime): Promise<JWTVerifyGetKey> {
  const { createRemoteJWKSet, errors } = await import('jose');
  const keys = createRemoteJWKSet(url, { timeoutDuration: JWKS_TIMEOUT_MS });
  let retryAtMs = 0;
  return async (header, token) => {
    // Back off after a failed fetch. Otherwise jose would call the unavailable JWKS endpoint again for every token.
    if (clock.now() < retryAtMs && !keys.fresh) throw new JwksUnavailable();
    try {
      return await keys(header, token);
    } catch (error) {
      const { JWKSNoMatchingKey, JWKSMultipleMatchingKeys, JOSENotSupported } = errors;
      if ([JWKSNoMatchingKey, JWKSMultipleMatchingKeys, JOSENotSupported].some((type) => error instanceof type)) {
        throw error;
      }
      if (clock.now() >= retryAtMs)
        logger.error({ err: error }, 'JWT_JWKS_URL failed, so callers with new tokens are rate limited by IP');
      retryAtMs = clock.now() + JWKS_RETRY_MS;
      throw new JwksUnavailable();
    }
  };
}

function resultOf(payload: JWTPayload, claim: string): JwtResult {
  const value = payload[claim];
  const identity = typeof value === 'string' || typeof value === 'number' ? String(value).trim() : '';
  return identity === '' ? {} : { identity, expiresAtMs: payload.exp === undefined ? undefined : payload.exp * 1000 };
}

/**
 * Creates a function that verifies a JWT and reads the claim that RATE_LIMIT_IDENTITY names. Valid tokens are cached,
 * and a cache hit returns synchronously.
 */
export async function createJwtVerifier(config: Config, runtime: Runtime): Promise<JwtVerifier> {
  // Import jose lazily, so that a relay that does not use JWTs never loads it.
  const { jwtVerify, errors } = await import('jose');
  const { JWT_JWKS_URL: url, JWT_SECRET: secret = '', JWT_ISSUER: issuer, JWT_AUDIENCE: audience } = config;
  const { clock } = runtime;
  const key: JWTVerifyGetKey = url ? await remoteKeys(url, runtime) : () => Buffer.from(secret);
  const algorithms = url ? undefined : ['HS256', 'HS384', 'HS512'];
  const cache = new LRUCache<string, { result: JwtResult; untilMs: number }>({
    maxSize: CACHE_MAX_BYTES,
    sizeCalculation: (_, token) => token.length + 200,
  });

  async function verify(token: string): Promise<JwtResult> {
    try {
      const currentDate = new Date(clock.now());
      const { payload } = await jwtVerify(token, key, { algorithms, issuer, audience, currentDate });
      const result = resultOf(payload, config.RATE_LIMIT_IDENTITY.name);
      const untilMs = Math.min(clock.now() + CACHE_TTL_MS, (payload.exp ?? Infinity) * 1000);
      cache.set(token, { result, untilMs });
      return result;
    } catch (error) {
      // If the signing keys cannot be fetched, treat the caller as anonymous and rate limit by IP address. This is
      // safe, because the caller would get the same treatment by sending no token.
      if (error instanceof JwksUnavailable) return {};
      return { invalid: error instanceof errors.JWTExpired ? 'the token has expired' : 'invalid token' };
    }
  }

  return (token) => {
    const cached = cache.get(token);
    return cached && cached.untilMs > clock.now() ? cached.result : verify(token);
  };
}
