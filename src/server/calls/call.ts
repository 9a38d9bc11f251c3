import type { Context } from '@opentelemetry/api';
import type { CallContext, Method } from '../../methods/method.js';
import type { RpcRequest } from '../../rpc/envelope.js';
import type { RpcError } from '../../rpc/errors.js';
import type { JsonText } from '../../rpc/json-text.js';
import type { Admission, MirrorTimings } from '../../scheduling/call-scope.js';

/**
 * A single JSON-RPC call as it passes through the middleware. It may come from HTTP or WebSocket, alone or in a batch.
 */
export interface Call extends CallContext {
  request: RpcRequest;
  /** The definition of the requested method. Undefined if the relay does not serve that method. */
  method: Method | undefined;
  timings: MirrorTimings;
  /** Set if a mirror's queue must serve or refuse this call together with the other calls of its batch. */
  admission?: Admission;
  /** The client's W3C trace context headers. */
  traceparent?: string;
  tracestate?: string;
  /** The parent for the call's OpenTelemetry spans. Absent if tracing is off. */
  trace?: Context;
}

export type Outcome = JsonText | RpcError;

/** Whether the method submits a transaction. Every other method counts as a read. */
export const isSend = (method: string): boolean => method.startsWith('eth_sendRawTransaction');

export type CallHandler = (call: Call) => Outcome | Promise<Outcome>;

export type CallMiddleware = (call: Call, next: CallHandler) => Outcome | Promise<Outcome>;

/** Chains middleware into one handler. A call passes through the middleware in array order, and then reaches `last`. */
export function composeCall(middleware: CallMiddleware[], last: CallHandler): CallHandler {
  return middleware.reduceRight<CallHandler>((next, step) => (call) => step(call, next), last);
}
