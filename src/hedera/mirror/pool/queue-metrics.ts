import { Counter, Gauge, Histogram, type Registry } from 'prom-client';

const WAIT_BUCKETS_SECONDS = [0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30];

/** The metrics of the queues in which requests wait for a mirror's rate limit or for a free connection. */
export class QueueMetrics {
  readonly #depths: { mirror: string; depth: () => number }[] = [];
  readonly #waits: Histogram<'mirror'>;
  readonly #refusals: Counter<'mirror'>;

  constructor(registry: Registry) {
    const shared = { labelNames: ['mirror'] as const, registers: [registry] };
    const gauge: Gauge<'mirror'> = new Gauge({
      ...shared,
      name: 'rpc_relay_mirror_queue_depth',
      help: "Requests that are waiting for a mirror's rate limit or for a free connection",
      collect: () => {
        gauge.reset();
        for (const { mirror, depth } of this.#depths) gauge.inc({ mirror }, depth());
      },
    });
    this.#waits = new Histogram({
      ...shared,
      name: 'rpc_relay_mirror_queue_wait_seconds',
      help: "Seconds that a request waited in a mirror's queue. Requests that were sent at once are not counted",
      buckets: WAIT_BUCKETS_SECONDS,
    });
    this.#refusals = new Counter({
      ...shared,
      name: 'rpc_relay_mirror_queue_refusals_total',
      help: "Requests that a mirror's queue refused, because they could not have been served in time",
    });
  }

  watchDepth(mirror: string, depth: () => number): void {
    this.#depths.push({ mirror, depth });
    this.#waits.zero({ mirror });
    this.#refusals.inc({ mirror }, 0);
  }

  waited(mirror: string, waitMs: number): void {
    this.#waits.observe({ mirror }, waitMs / 1000);
  }

  refused(mirror: string): void {
    this.#refusals.inc({ mirror });
  }
}
