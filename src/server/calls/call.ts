import type { CallContext, Method } from '../../methods/method.js';
import type { RpcRequest } from '../../rpc/envelope.js';
import type { RpcError } from '../../rpc/errors.js';
import type { JsonText } from '../../rpc/json-text.js';

/** One JSON-RPC call on its way to its method, over HTTP or WebSocket, alone or in a batch. */
export interface Call extends CallContext {
  request: RpcRequest;
  /** Undefined when no such method is served. */
  method: Method | undefined;
}

export type Outcome = JsonText | RpcError;

export type CallHandler = (call: Call) => Outcome | Promise<Outcome>;

export type CallMiddleware = (call: Call, next: CallHandler) => Outcome | Promise<Outcome>;

/** The first middleware sees a call first. */
export function composeCall(middleware: CallMiddleware[], last: CallHandler): CallHandler {
  return middleware.reduceRight<CallHandler>((next, step) => (call) => step(call, next), last);
}
