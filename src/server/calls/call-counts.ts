import { Counter, type Registry } from 'prom-client';
import { ErrorCode, RpcError, UnavailableError } from '../../rpc/errors.js';
import { isSend, type Outcome } from './call.js';

const TYPES = ['read', 'send'] as const;
const RESULTS = ['ok', 'user_error', 'failed'] as const;
type Result = (typeof RESULTS)[number];

/** The refusal of a caller who has too much in flight. It has the code of an outage, but the relay is working. */
export class CallerBusyError extends UnavailableError {}

/** Whether an error is the fault of the relay, or of a service that the relay depends on. */
export function isFailure(error: RpcError): boolean {
  const isOutage = error.code === ErrorCode.unavailable && !(error instanceof CallerBusyError);
  return isOutage || error.code === ErrorCode.internal;
}

function resultOf(outcome: Outcome): Result {
  if (!(outcome instanceof RpcError)) return 'ok';
  return isFailure(outcome) ? 'failed' : 'user_error';
}

/**
 * Counts calls by whether they worked, for the alerts on error ratios. Calls are counted in plain numbers and added to
 * the metric at each scrape, because prom-client's lookup of labels would slow down cached reads.
 */
export class CallCounts extends Counter<'type' | 'result'> {
  static readonly #NAME = 'rpc_relay_calls_total';
  readonly #sinceScrape: Record<(typeof TYPES)[number], Record<Result, number>>;

  /** Returns the registry's counter, and registers it on first use. HTTP and WebSocket share the counter. */
  static of(registry: Registry): CallCounts {
    const known = registry.getSingleMetric(CallCounts.#NAME);
    return known instanceof CallCounts ? known : new CallCounts(registry);
  }

  private constructor(registry: Registry) {
    const sinceScrape = { read: { ok: 0, user_error: 0, failed: 0 }, send: { ok: 0, user_error: 0, failed: 0 } };
    super({
      name: CallCounts.#NAME,
      help: 'JSON-RPC calls over HTTP or WebSocket, by whether they worked',
      labelNames: ['type', 'result'],
      registers: [registry],
      collect() {
        for (const type of TYPES) {
          for (const result of RESULTS) {
            this.inc({ type, result }, sinceScrape[type][result]);
            sinceScrape[type][result] = 0;
          }
        }
      },
    });
    this.#sinceScrape = sinceScrape;
  }

  count(method: string, outcome: Outcome): void {
    this.#sinceScrape[isSend(method) ? 'send' : 'read'][resultOf(outcome)]++;
  }
}
