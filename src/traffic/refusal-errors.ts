import { ErrorCode, RpcError } from '../rpc/errors.js';

export function unauthorized(message: string): RpcError {
  return new RpcError(ErrorCode.refused, message, { http: { status: 401, headers: { 'WWW-Authenticate': 'Bearer' } } });
}

export function forbidden(message: string): RpcError {
  return new RpcError(ErrorCode.refused, message, { http: { status: 403 } });
}

export interface Excess {
  code: number;
  limit: number;
  remaining?: number;
  retryInMs: number;
  nowMs: number;
}

/** viem and alloy retry on the code. alloy also knows the words `rate limit`, and waits for `backoff_seconds`. */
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
