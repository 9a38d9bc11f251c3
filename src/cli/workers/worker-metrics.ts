import type { Worker } from 'node:cluster';
import { AggregatorRegistry } from 'prom-client';
import { InFlight } from '../../cache/in-flight.js';
import { waitAtMost } from '../../scheduling/with-deadline.js';
import type { Metrics, ToPrimary, ToWorker } from './messages.js';

/**
 * How long to wait for a worker's metrics. It is shorter than Prometheus's default scrape timeout, and longer than a
 * worker waits for Redis or the mirror while collecting them.
 */
const COLLECT_TIMEOUT_MS = 3000;

const withoutGauges = (metrics: Metrics): Metrics => metrics.filter(({ type }) => String(type) !== 'gauge');

/**
 * Merges the metrics of all workers. Each metric declares how its values are combined, for example by sum or maximum.
 *
 * A worker that has exited or does not respond still contributes its last known values, except for gauges. Otherwise
 * the summed counters would drop, and Prometheus would see a counter reset and count the whole sum as new events.
 */
export class WorkerMetrics {
  readonly #lastCounts = new Map<Worker, Metrics>();
  readonly #inFlight = new InFlight<string>();
  #exitedWorkerCounts: Metrics = [];
  #lastId = 0;

  add(worker: Worker): void {
    this.#lastCounts.set(worker, []);
  }

  /**
   * Returns the merged metrics in Prometheus's text format. Concurrent calls share one result. Otherwise they could
   * finish out of order, and Prometheus would see counters go backwards.
   */
  text(): Promise<string> {
    return this.#inFlight.share('', async () => {
      const workers = [...this.#lastCounts.keys()];
      const all = await Promise.all(workers.map((worker) => this.#collect(worker)));
      const text = await AggregatorRegistry.aggregate([...all, this.#exitedWorkerCounts]).metrics();
      for (const worker of workers.filter((each) => each.isDead())) {
        this.#exitedWorkerCounts = await AggregatorRegistry.aggregate([
          this.#exitedWorkerCounts,
          this.#lastCounts.get(worker) ?? [],
        ]).getMetricsAsJSON();
        this.#lastCounts.delete(worker);
      }
      return text;
    });
  }

  async #collect(worker: Worker): Promise<Metrics> {
    const id = ++this.#lastId;
    let fresh: Metrics | undefined;
    let onMessage: (message: ToPrimary) => void = () => undefined;
    const answered = new Promise<void>((resolve) => {
      onMessage = (message) => {
        if (message.type !== 'collected' || message.id !== id) return;
        fresh = message.metrics;
        this.#lastCounts.set(worker, withoutGauges(fresh));
        resolve();
      };
      worker.on('message', onMessage).send({ type: 'collect', id } satisfies ToWorker, (error) => error && resolve());
    });
    await waitAtMost(answered, COLLECT_TIMEOUT_MS);
    worker.off('message', onMessage);
    return fresh ?? this.#lastCounts.get(worker) ?? [];
  }
}
