import { context, propagation, ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { RpcError } from '../../rpc/errors.js';
import { startSpan } from '../../telemetry/tracing.js';
import { isFailure } from './call-counts.js';
import type { CallMiddleware } from './call.js';

/** Records an OpenTelemetry span for each JSON-RPC call. The relay uses this only if an SDK is registered. */
export const traceCalls: CallMiddleware = async (call, next) => {
  const { method, requestId, caller, traceparent, tracestate } = call;
  // The SDK's HTTP instrumentation may have started a span for the request already. Otherwise continue the client's
  // trace, or begin a new trace.
  const parent = trace.getActiveSpan()?.isRecording()
    ? context.active()
    : propagation.extract(ROOT_CONTEXT, { traceparent, tracestate });
  const name = method?.name ?? 'unknown';
  const attributes = { 'rpc.system': 'jsonrpc', 'rpc.method': name, request_id: requestId, key_id: caller.keyId };
  const span = startSpan(name, parent, { kind: SpanKind.SERVER, attributes });
  const inSpan = trace.setSpan(parent, span);
  try {
    const outcome = await context.with(inSpan, () => next({ ...call, trace: inSpan }));
    if (outcome instanceof RpcError) {
      span.setAttribute('rpc.jsonrpc.error_code', outcome.code);
      // A revert or a bad parameter is a correct answer, and does not mark the span as failed.
      if (isFailure(outcome)) span.setStatus({ code: SpanStatusCode.ERROR, message: outcome.message });
    }
    return outcome;
  } catch (error) {
    span.setStatus({ code: SpanStatusCode.ERROR });
    throw error;
  } finally {
    span.end();
  }
};
