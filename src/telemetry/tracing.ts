// The relay records spans through the OpenTelemetry API, and the operator supplies the SDK that exports them. Each span
// is given its parent explicitly, because a transaction's later steps run outside the call that submitted it.

import { isSpanContextValid, ROOT_CONTEXT, trace, type Context, type Span, type SpanOptions } from '@opentelemetry/api';

const TRACEPARENT = /^00-(?!0{32})[\da-f]{32}-(?!0{16})[\da-f]{16}-[\da-f]{2}$/;

export function startSpan(name: string, parent: Context, options?: SpanOptions): Span {
  return trace.getTracer('hbar-relay').startSpan(name, options, parent);
}

/**
 * Whether an OpenTelemetry SDK has been registered. Without an SDK, the API returns spans that have no id. The span
 * that this test starts is never ended, so it is never exported.
 */
export function isTracingOn(): boolean {
  return isSpanContextValid(startSpan('probe', ROOT_CONTEXT).spanContext());
}

/** Returns the value of a W3C `traceparent` header if it is well formed, and otherwise undefined. */
export function validTraceparent(header: string | string[] | undefined): string | undefined {
  return typeof header === 'string' && TRACEPARENT.test(header) ? header : undefined;
}

/** Returns the W3C headers that make `span` the parent of the receiver's spans, as alternating names and values. */
export function traceHeaders(span: Span): string[] {
  const { traceId, spanId, traceFlags, traceState } = span.spanContext();
  const traceparent = `00-${traceId}-${spanId}-${traceFlags.toString(16).padStart(2, '0')}`;
  const state = traceState?.serialize();
  return state ? ['traceparent', traceparent, 'tracestate', state] : ['traceparent', traceparent];
}
