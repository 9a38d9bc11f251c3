export const ErrorCode = {
  reverted: 3,
  parse: -32700,
  invalidRequest: -32600,
  methodNotFound: -32601,
  invalidParams: -32602,
  internal: -32603,
  /** geth's code for a well-formed request that the server declines to carry out. */
  refused: -32000,
  unavailable: -32002,
  transactionRejected: -32003,
  requestLimit: -32005,
  hbarLimit: -32606,
} as const;

/**
 * An error that is sent to the client as a JSON-RPC error. Wallets match on the message text, so use geth's wording
 * wherever geth has an equivalent error.
 */
export class RpcError extends Error {
  readonly data?: unknown;
  /**
   * The HTTP status and headers to respond with, if the error needs its own. They apply only when this error is the
   * whole HTTP response, and not to a call in a batch or a WebSocket message.
   */
  readonly http?: { status: number; headers?: Record<string, string> };

  constructor(
    readonly code: number,
    message: string,
    details: Pick<RpcError, 'data' | 'http' | 'cause'> = {},
  ) {
    // Skip the stack trace. An RpcError is an expected response rather than a bug, and capturing the stack would be
    // most of the cost of rejecting a request.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super(message, { cause: details.cause });
    Error.stackTraceLimit = stackTraceLimit;
    this.name = 'RpcError';
    this.data = details.data;
    this.http = details.http;
  }
}

/**
 * A service that the relay depends on did not respond, or the relay itself cannot serve the call. A retry may succeed.
 */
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

/** Unwraps a result that may be an RpcError: throws the error so that it reaches the client, or returns the value. */
export function accepted<T>(result: T | RpcError): T {
  if (result instanceof RpcError) throw result;
  return result;
}

/** A `.catch()` handler that turns an UnavailableError into undefined and rethrows every other error. */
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
