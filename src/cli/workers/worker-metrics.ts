import type { Worker } from 'node:cluster';
import { AggregatorRegistry } from 'prom-client';
import { InFlight } from '../../cache/in-flight.js';
import { waitAtMost } from '../../rpc/with-deadline.js';
import type { Metrics, ToPrimary, ToWorker } from './messages.js';

/** Within Prometheus's default timeout, and above the time that a worker waits for Redis or the mirror. */
const COLLECT_MS = 3000;

const withoutGauges = (metrics: Metrics): Metrics => metrics.filter(({ type }) => String(type) !== 'gauge');

/**
 * The workers' metrics as one, each by its own aggregator. A worker that is gone or silent adds its last counts, since
 * Prometheus would take a sum that falls for a restart, and all of it for new events.
 */
export class WorkerMetrics {
  readonly #counts = new Map<Worker, Metrics>();
  readonly #inFlight = new InFlight<string>();
  #ofGone: Metrics = [];
  #lastId = 0;

  add(worker: Worker): void {
    this.#counts.set(worker, []);
  }

  /** One at a time, so that no scrape is older than the one before it. */
  text(): Promise<string> {
    return this.#inFlight.share('', async () => {
      const workers = [...this.#counts.keys()];
      const all = await Promise.all(workers.map((worker) => this.#collect(worker)));
      const text = await AggregatorRegistry.aggregate([...all, this.#ofGone]).metrics();
      for (const worker of workers.filter((each) => each.isDead())) {
        this.#ofGone = await AggregatorRegistry.aggregate([
          this.#ofGone,
          this.#counts.get(worker) ?? [],
        ]).getMetricsAsJSON();
        this.#counts.delete(worker);
      }
      return text;
    });
  }

  async #collect(worker: Worker): Promise<Metrics> {
    const id = ++this.#lastId;
    let fresh: Metrics | undefined;
    let hear: (message: ToPrimary) => void = () => undefined;
    const answered = new Promise<void>((resolve) => {
      hear = (message) => {
        if (message.type !== 'collected' || message.id !== id) return;
        fresh = message.metrics;
        this.#counts.set(worker, withoutGauges(fresh));
        resolve();
      };
      worker.on('message', hear).send({ type: 'collect', id } satisfies ToWorker, (error) => error && resolve());
    });
    await waitAtMost(answered, COLLECT_MS);
    worker.off('message', hear);
    return fresh ?? this.#counts.get(worker) ?? [];
  }
}
