import { ErrorCode, RpcError } from '../rpc/errors.js';

export function unauthorized(message: string): RpcError {
  return new RpcError(ErrorCode.refused, message, { http: { status: 401, headers: { 'WWW-Authenticate': 'Bearer' } } });
}

export function forbidden(message: string): RpcError {
  return new RpcError(ErrorCode.refused, message, { http: { status: 403 } });
}

/** Describes an exceeded rate limit, for the error and its `Retry-After` and `X-RateLimit-*` headers. */
export interface Excess {
  code: number;
  limit: number;
  remaining?: number;
  retryInMs: number;
  nowMs: number;
}

/**
 * Builds a rate limit error with HTTP status 429. viem and alloy decide whether to retry from the error code. alloy
 * also recognises the words `rate limit` in the message, and waits for `backoff_seconds` before it retries.
 */
export function tooManyRequests(what: string, { code, limit, remaining = 0, retryInMs, nowMs }: Excess): RpcError {
  const seconds = Math.max(1, Math.ceil(retryInMs / 1000));
  return new RpcError(code, `${what}, try again in ${seconds}s`, {
    data: { rate: { backoff_seconds: seconds } },
    http: {
      status: 429,
      headers: {
        'Retry-After': String(seconds),
        'X-RateLimit-Limit': String(limit),
        'X-RateLimit-Remaining': String(remaining),
        'X-RateLimit-Reset': String(Math.ceil((nowMs + retryInMs) / 1000)),
      },
    },
  });
}
