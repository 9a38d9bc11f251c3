import type { JWTPayload, JWTVerifyGetKey } from 'jose';
import { LRUCache } from 'lru-cache';
import type { Config } from '../../config/load-config.js';
import type { Runtime } from '../../telemetry/runtime.js';

const REMEMBERED_BYTES = 8_000_000;
/** So that a token whose signing key was withdrawn stops working. */
const REMEMBERED_MS = 60_000;
const JWKS_TIMEOUT_MS = 3000;
const JWKS_RETRY_MS = 5000;

/** `identity` is absent if the token lacks the claim, or could not be checked. */
export type Verdict = { identity?: string; expiresAtMs?: number } | { invalid: string };

export type JwtVerifier = (token: string) => Verdict | Promise<Verdict>;

export const looksLikeJwt = (token: string): boolean => /^ey[\w-]+\.[\w-]+\.[\w-]*$/.test(token);

class JwksUnavailable extends Error {}

async function remoteKeys(url: URL, { clock, logger }: Runtime): Promise<JWTVerifyGetKey> {
  const { createRemoteJWKSet, errors } = await import('jose');
  const keys = createRemoteJWKSet(url, { timeoutDuration: JWKS_TIMEOUT_MS });
  let retryAtMs = 0;
  return async (header, token) => {
    // jose would ask a server that is down again for every token.
    if (clock.now() < retryAtMs && !keys.fresh) throw new JwksUnavailable();
    try {
      return await keys(header, token);
    } catch (error) {
      const { JWKSNoMatchingKey, JWKSMultipleMatchingKeys, JOSENotSupported } = errors;
      if ([JWKSNoMatchingKey, JWKSMultipleMatchingKeys, JOSENotSupported].some((type) => error instanceof type)) {
        throw error;
      }
      if (clock.now() >= retryAtMs) logger.error({ err: error }, 'JWT_JWKS_URL failed, so new tokens count by IP');
      retryAtMs = clock.now() + JWKS_RETRY_MS;
      throw new JwksUnavailable();
    }
  };
}

function verdictOf(payload: JWTPayload, claim: string): Verdict {
  const value = payload[claim];
  const identity = typeof value === 'string' || typeof value === 'number' ? String(value).trim() : '';
  return identity === '' ? {} : { identity, expiresAtMs: payload.exp === undefined ? undefined : payload.exp * 1000 };
}

/** Verifies tokens and reads the claim that RATE_LIMIT_IDENTITY names. A token seen lately needs no promise. */
export async function createJwtVerifier(config: Config, runtime: Runtime): Promise<JwtVerifier> {
  // Imported here so that a relay without JWTs never loads it.
  const { jwtVerify, errors } = await import('jose');
  const { JWT_JWKS_URL: url, JWT_SECRET: secret = '', JWT_ISSUER: issuer, JWT_AUDIENCE: audience } = config;
  const { clock } = runtime;
  const key: JWTVerifyGetKey = url ? await remoteKeys(url, runtime) : () => Buffer.from(secret);
  const algorithms = url ? undefined : ['HS256', 'HS384', 'HS512'];
  const remembered = new LRUCache<string, { verdict: Verdict; untilMs: number }>({
    maxSize: REMEMBERED_BYTES,
    sizeCalculation: (_, token) => token.length + 200,
  });

  async function verify(token: string): Promise<Verdict> {
    try {
      const currentDate = new Date(clock.now());
      const { payload } = await jwtVerify(token, key, { algorithms, issuer, audience, currentDate });
      const verdict = verdictOf(payload, config.RATE_LIMIT_IDENTITY.name);
      const untilMs = Math.min(clock.now() + REMEMBERED_MS, (payload.exp ?? Infinity) * 1000);
      remembered.set(token, { verdict, untilMs });
      return verdict;
    } catch (error) {
      // Counting by IP gives nothing that leaving out the token would not.
      if (error instanceof JwksUnavailable) return {};
      return { invalid: error instanceof errors.JWTExpired ? 'the token has expired' : 'invalid token' };
    }
  }

  return (token) => {
    const known = remembered.get(token);
    return known && known.untilMs > clock.now() ? known.verdict : verify(token);
  };
}
