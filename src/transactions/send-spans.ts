import { SpanKind, SpanStatusCode, type Context } from '@opentelemetry/api';
import { LRUCache } from 'lru-cache';
import type { BudgetObserver } from '../budget/budget-observer.js';
import { currentCall } from '../scheduling/call-scope.js';
import { startSpan } from '../telemetry/tracing.js';
import type { SendObserver } from './send-observer.js';

const MAX_TRANSACTIONS = 20_000;

type Observer = BudgetObserver & SendObserver;

/**
 * Extends an observer so that it also records a transaction's steps as OpenTelemetry spans: reserving its fee in the
 * budget, submitting it to a node, and recording its real fee. These steps run in the background, so the trace of the
 * call that sent the transaction is remembered by the transaction's hash.
 */
export function withSpans(observer: Observer): Observer {
  const traces = new LRUCache<string, { parent: Context; submittedMs?: number }>({ max: MAX_TRANSACTIONS });
  return {
    ...observer,

    arrived(hash) {
      const parent = currentCall()?.trace;
      // A wallet may send the same transaction again. Its steps stay in the first call's trace.
      if (parent && traces.get(hash)?.submittedMs === undefined) traces.set(hash, { parent });
    },

    held({ ethereumHash: hash, amountTinybars }, { startedMs, refused }) {
      const trace = traces.get(hash);
      const attributes = { hash, tinybars: amountTinybars.toString(), refused };
      if (trace) startSpan('budget hold', trace.parent, { startTime: startedMs, attributes }).end();
    },

    submitted(hash, attempt) {
      observer.submitted(hash, attempt);
      const trace = traces.get(hash);
      if (!trace) return;
      const { transactionId, operation, node, code, startedMs } = attempt;
      const attributes = { hash, transaction_id: transactionId, operation, node, status: code };
      const span = startSpan('submission', trace.parent, { kind: SpanKind.CLIENT, startTime: startedMs, attributes });
      if (code !== 'OK') span.setStatus({ code: SpanStatusCode.ERROR, message: code ?? 'the node did not answer' });
      span.end();
      trace.submittedMs = performance.now();
    },

    charged(charge) {
      observer.charged(charge);
      const { ethereumHash: hash, transactionId, operation, status, amountTinybars } = charge;
      const trace = traces.get(hash);
      const attributes = {
        hash,
        transaction_id: transactionId,
        operation,
        status,
        tinybars: amountTinybars.toString(),
      };
      if (trace) startSpan('settlement', trace.parent, { startTime: trace.submittedMs, attributes }).end();
    },
  };
}
