import { SpanKind, SpanStatusCode, type Span } from '@opentelemetry/api';
import type { CallScope } from '../../../scheduling/call-scope.js';
import { startSpan, traceHeaders } from '../../../telemetry/tracing.js';
import type { MirrorRequest } from '../transport.js';
import type { Failure } from './failure.js';

/**
 * Reports one mirror request to the JSON-RPC call that caused it. Adds the request's times to the call's totals, and
 * records them as OpenTelemetry spans if the call is being traced.
 */
export class CallReporter {
  #span?: Span;

  constructor(
    private readonly call: CallScope,
    private readonly mirror: string,
    private readonly request: MirrorRequest,
  ) {}

  /** Records a wait in the mirror's queue. Both times are from `performance.now()`. */
  waited(fromMs: number, toMs: number): void {
    const { call, mirror } = this;
    call.mirror.queuedMs += toMs - fromMs;
    if (call.trace) startSpan('mirror queue', call.trace, { startTime: fromMs, attributes: { mirror } }).end();
  }

  /** Starts the request's span. Returns the headers that identify the call to the mirror, as names and values. */
  sending(): string[] {
    const { call, mirror } = this;
    const headers = ['x-request-id', call.requestId];
    if (!call.trace) return call.traceparent === undefined ? headers : [...headers, 'traceparent', call.traceparent];

    const { route, body } = this.request;
    const method = body === undefined ? 'GET' : 'POST';
    // Record only the route and the mirror's origin, because the full URL can contain the mirror's API key.
    const attributes = { mirror, 'http.request.method': method, 'url.template': `/api/v1/${route}` };
    this.#span = startSpan(`${method} /api/v1/${route}`, call.trace, { kind: SpanKind.CLIENT, attributes });
    return [...headers, ...traceHeaders(this.#span)];
  }

  ended(responseMs: number, status: number, failure?: Failure): void {
    const timings = this.call.mirror;
    timings.responseMs += responseMs;
    if (responseMs > (timings.slowest?.responseMs ?? -1))
      timings.slowest = { mirror: this.mirror, route: this.request.route, responseMs };

    if (status > 0) this.#span?.setAttribute('http.response.status_code', status);
    if (failure) this.#span?.setStatus({ code: SpanStatusCode.ERROR, message: failure.reason });
    this.#span?.end();
  }
}
