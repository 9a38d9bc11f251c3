import { Counter } from 'prom-client';
import type { Runtime } from '../telemetry/runtime.js';

const LOG_INTERVAL_MS = 1000;

export type RefusalKind =
  | 'ip'
  | 'identity'
  | `${'key' | 'plan'}_${'rate' | 'minute' | 'hour' | 'day'}`
  | 'store_failure'
  | `${'missing' | 'invalid'}_key`
  | 'invalid_jwt'
  | `revoked_${'key' | 'claim' | 'ip' | 'sender'}`
  | `admin_${'key' | 'lockout'}`;

/**
 * Counts rejected requests by kind. Logs at most one line per second for each kind, so that a flood of rejected
 * requests does not flood the log.
 */
export class Refusals {
  readonly #kinds = new Map<RefusalKind, { count: number; countWhenLogged: number; loggedAtMs: number }>();

  constructor(
    private readonly runtime: Runtime,
    /** Called for each rejected request. */
    private readonly onRefusal?: (kind: RefusalKind, keyId: string | undefined) => void,
  ) {
    const counter: Counter = new Counter({
      name: 'rpc_relay_request_refusals_total',
      help: 'Requests refused by a request limit, for their credentials or by a revocation',
      labelNames: ['kind'],
      registers: [runtime.registry],
      collect: () => {
        counter.reset();
        for (const [kind, { count }] of this.#kinds) counter.inc({ kind }, count);
      },
    });
  }

  note(kind: RefusalKind, fields: { ip?: string; keyId?: string; method?: string; sender?: string }): void {
    let tally = this.#kinds.get(kind);
    if (!tally) this.#kinds.set(kind, (tally = { count: 0, countWhenLogged: 0, loggedAtMs: -Infinity }));
    tally.count++;
    this.onRefusal?.(kind, fields.keyId);

    const nowMs = this.runtime.clock.now();
    if (Math.abs(nowMs - tally.loggedAtMs) < LOG_INTERVAL_MS) return;
    const notLogged = tally.count - tally.countWhenLogged - 1;
    this.runtime.logger.warn({ kind, ...fields, notLogged }, 'Refused a request');
    tally.countWhenLogged = tally.count;
    tally.loggedAtMs = nowMs;
  }

  /** Returns how many requests of each kind this replica has rejected since it started. */
  counts(): Partial<Record<RefusalKind, number>> {
    return Object.fromEntries([...this.#kinds].map(([kind, { count }]) => [kind, count]));
  }
}
