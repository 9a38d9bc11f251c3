export const ErrorCode = {
  reverted: 3,
  parse: -32700,
  invalidRequest: -32600,
  methodNotFound: -32601,
  invalidParams: -32602,
  internal: -32603,
  /** geth's code for a request that it understood and turned down. */
  refused: -32000,
  unavailable: -32002,
  transactionRejected: -32003,
  requestLimit: -32005,
  hbarLimit: -32606,
} as const;

/** An error that the caller is meant to read. Wallets match on its words, so they are geth's where geth has any. */
export class RpcError extends Error {
  readonly data?: unknown;
  /** For a request that came alone over HTTP, where that needs its own status or headers. */
  readonly http?: { status: number; headers?: Record<string, string> };

  constructor(
    readonly code: number,
    message: string,
    details: Pick<RpcError, 'data' | 'http' | 'cause'> = {},
  ) {
    // These are answers, not faults, and a refusal must be cheap: a stack would be most of its cost.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super(message, { cause: details.cause });
    Error.stackTraceLimit = stackTraceLimit;
    this.name = 'RpcError';
    this.data = details.data;
    this.http = details.http;
  }
}

/** Something that the relay depends on did not answer. The same request may work later. */
export class UnavailableError extends RpcError {
  constructor(
    readonly service: 'mirror node' | 'consensus node' | 'Redis' | 'relay',
    detail: string,
    cause?: unknown,
  ) {
    super(ErrorCode.unavailable, `${service} unavailable: ${detail}`, { cause });
    this.name = 'UnavailableError';
  }
}

/** Throws a refusal that was returned, where it is the caller's answer. */
export function accepted<T>(result: T | RpcError): T {
  if (result instanceof RpcError) throw result;
  return result;
}

/** For `catch`: turns an outage into undefined, and lets every other error pass. */
export function unlessUnavailable(error: unknown): undefined {
  if (error instanceof UnavailableError) return undefined;
  throw error;
}

export const isRedisDown = (error: unknown): boolean => error instanceof UnavailableError && error.service === 'Redis';

export function refused(message: string, data?: unknown): RpcError {
  return new RpcError(ErrorCode.refused, message, { data });
}

export function invalidParams(message: string): RpcError {
  return new RpcError(ErrorCode.invalidParams, message);
}

export function methodNotFound(name: string): RpcError {
  return new RpcError(ErrorCode.methodNotFound, `the method ${name.slice(0, 100)} does not exist/is not available`);
}
