// Runs the relay in several processes when WORKERS is above 1, using node:cluster. This file is the primary process,
// which starts the workers, restarts them and stops them. `run-worker.ts` is the worker, `messages.ts` defines the
// messages between the two, and `worker-metrics.ts` merges the workers' metrics.

import cluster, { type Worker } from 'node:cluster';
import type { Logger } from 'pino';
import { ConfigError } from '../../config/config-error.js';
import { givenSettings } from '../../config/load-config.js';
import type { Serve } from '../../start-relay.js';
import { CommandFailure, EXIT } from '../exit.js';
import { WORKER_FLAG, type Listening, type ToPrimary, type ToWorker } from './messages.js';
import { WorkerMetrics } from './worker-metrics.js';

const RESTART_BACKOFF_MS = { min: 100, max: 10_000 };
/** A worker that ran for this long is not in a crash loop, so the restart backoff is reset when it exits. */
const STABLE_UPTIME_MS = 30_000;
/**
 * How long workers get to shut down before they are killed. It is longer than a graceful shutdown takes, and shorter
 * than the 35 s that the docs tell operators to allow before SIGKILL.
 */
const SHUTDOWN_TIMEOUT_MS = 30_000;
/**
 * Signals that a terminal sends to the whole process group. They kill a worker that is still loading, because it has no
 * signal handlers yet. The primary then starts that worker again instead of reporting a failed start.
 */
const GROUP_SIGNALS = new Set(['SIGINT', 'SIGTERM', 'SIGHUP']);

/**
 * Sends a message to a worker. Errors are ignored: they mean that the worker has exited, which is handled on `close`.
 */
const sendToWorker = (worker: Worker, message: ToWorker): void => void worker.send(message, () => undefined);

/** Supervises the worker processes. Node.js distributes incoming connections among them round-robin. */
class Workers {
  readonly #exits = new Map<Worker, Promise<unknown>>();
  readonly #listening = new Set<Worker>();
  readonly #timers = new Set<NodeJS.Timeout>();
  readonly #metrics = new WorkerMetrics();
  #address?: string;
  #closed = false;

  constructor(
    private readonly settings: Record<string, string>,
    private readonly logger: Logger,
  ) {
    // Workers normally exit when the primary does, but a stuck worker would not, so kill any that remain.
    process.on('exit', () => this.#signal('SIGKILL'));
  }

  /**
   * Starts a worker, and resolves once it is listening. Rejects if the worker exits before that. If it exits later, a
   * replacement is started, with exponential backoff.
   */
  start(backoffMs = RESTART_BACKOFF_MS.min): Promise<Listening> {
    const worker = cluster.fork();
    const startedMs = performance.now();
    return new Promise((resolve, reject) => {
      let failure: Error | undefined;
      // Use `close` rather than `exit`: it fires after the worker's last message, and also if spawning fails.
      const closed = new Promise<[number | null, string | null]>((done) => {
        worker.process.on('close', (...end) => done(end));
      });
      this.#exits.set(worker, closed);
      worker.on('error', (err) => this.logger.error({ err }, 'A worker failed'));
      worker.on('message', (message: ToPrimary) => {
        if (message.type === 'online') {
          this.#metrics.add(worker);
          sendToWorker(worker, { type: 'settings', settings: this.settings });
        } else if (message.type === 'scrape') {
          void this.#scrape().then((text) => sendToWorker(worker, { type: 'scraped', id: message.id, text }));
        } else if (message.type === 'failed') {
          const { problems, portInUse } = message;
          failure = portInUse ? new CommandFailure(problems.join()) : new ConfigError([...problems]);
        } else if (message.type === 'listening') {
          this.#listening.add(worker);
          this.#checkAddress(message.relay);
          resolve(message.relay);
        }
      });
      void closed.then(([code, signal]) => {
        this.#exits.delete(worker);
        const listened = this.#listening.delete(worker);
        if (!listened && !this.#closed && GROUP_SIGNALS.has(signal ?? '')) resolve(this.start(backoffMs));
        reject(failure ?? new CommandFailure(`a worker ended before it listened (${signal ?? `exit code ${code}`})`));
        if (!listened || this.#closed) return;
        this.logger.error({ worker: worker.process.pid, code, signal }, 'A worker has ended, and is replaced');
        this.#scheduleRestart(performance.now() - startedMs > STABLE_UPTIME_MS ? RESTART_BACKOFF_MS.min : backoffMs);
      });
    });
  }

  reloadPlans(): Promise<void> {
    // Send a message rather than SIGHUP, because the signal would kill a worker that is still loading.
    for (const worker of this.#exits.keys()) sendToWorker(worker, { type: 'reload' });
    return Promise.resolve();
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const timer of this.#timers) clearTimeout(timer);
    this.#signal('SIGTERM');
    const killTimer = setTimeout(() => this.#signal('SIGKILL'), SHUTDOWN_TIMEOUT_MS);
    await Promise.all(this.#exits.values());
    clearTimeout(killTimer);
  }

  #signal(signal: NodeJS.Signals): void {
    for (const worker of this.#exits.keys()) worker.process.kill(signal);
  }

  /**
   * Stops the relay if a worker listens on a different address from the first worker. This can happen with port 0,
   * which lets the OS pick a port: if all workers exit, their replacements get a new port that clients do not know.
   */
  #checkAddress({ url, webSocketUrl }: Listening): void {
    const address = `${url} ${webSocketUrl ?? ''}`;
    if (address !== (this.#address ??= address)) this.#exitWithFailure();
  }

  /**
   * Shuts the relay down with a failure exit code, so that a supervisor such as systemd notices the problem. A
   * supervisor only watches the primary process, not the workers.
   */
  #exitWithFailure(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.logger.error('No worker is left on the port, so the relay stops');
    process.exitCode = EXIT.failed;
    process.kill(process.pid, 'SIGTERM');
  }

  /**
   * Returns the merged metrics of all workers, or an empty string if merging fails. It can fail if a plugin's metric
   * specifies an aggregator that does not exist.
   */
  #scrape(): Promise<string> {
    return this.#metrics.text().catch((err: unknown) => {
      this.logger.error({ err }, "The workers' metrics could not be merged");
      return '';
    });
  }

  #scheduleRestart(backoffMs: number): void {
    const nextBackoffMs = Math.min(2 * backoffMs, RESTART_BACKOFF_MS.max);
    const timer = setTimeout(() => {
      this.#timers.delete(timer);
      this.start(nextBackoffMs).catch((err: unknown) => {
        if (this.#closed) return;
        this.logger.error({ err }, 'A worker could not be replaced');
        if (this.#listening.size === 0) this.#exitWithFailure();
        else this.#scheduleRestart(nextBackoffMs);
      });
    }, backoffMs);
    this.#timers.add(timer);
  }
}

/** Starts `WORKERS` worker processes and waits until all are listening. The primary serves no requests itself. */
export const startWorkers: Serve = async ({ config, settings, logger }) => {
  if (!cluster.isPrimary)
    throw new ConfigError(['WORKERS must be 1 under a process manager that runs its own cluster']);
  // Use `advanced` serialization, because a gauge's value can be Infinity, which JSON cannot represent.
  cluster.setupPrimary({ args: ['serve', WORKER_FLAG], serialization: 'advanced' });
  const workers = new Workers({ ...givenSettings(settings), WORKERS: String(config.WORKERS) }, logger);
  try {
    const [relay] = await Promise.all([
      workers.start(),
      ...Array.from({ length: config.WORKERS - 1 }, () => workers.start()),
    ]);
    return { ...relay, reloadPlans: () => workers.reloadPlans(), close: () => workers.close() };
  } catch (error) {
    await workers.close();
    throw error;
  }
};
