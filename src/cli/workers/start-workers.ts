import cluster, { type Worker } from 'node:cluster';
import type { Logger } from 'pino';
import { ConfigError } from '../../config/config-error.js';
import { givenSettings } from '../../config/load-config.js';
import type { Serve } from '../../start-relay.js';
import { CommandFailure, EXIT } from '../exit.js';
import { WORKER_FLAG, type Listening, type ToPrimary, type ToWorker } from './messages.js';
import { WorkerMetrics } from './worker-metrics.js';

const REPLACE_AFTER_MS = { least: 100, most: 10_000 };
/** A worker that lived this long did not die of something that will kill the next one at once. */
const STEADY_MS = 30_000;
/** Longer than an orderly stop, and within the time that the docs tell a supervisor to allow. */
const STOP_MS = 30_000;
/** A terminal sends these to every process, and a worker that is still loading cannot handle them. */
const GROUP_SIGNALS = new Set(['SIGINT', 'SIGTERM', 'SIGHUP']);

/** An error means that the worker has gone, which its exit tells. */
const tell = (worker: Worker, message: ToWorker): void => void worker.send(message, () => undefined);

/** Keeps worker processes running. Node.js hands them the connections of their port in turn. */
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
    // A worker ends by itself with the primary, unless it is stuck.
    process.on('exit', () => this.#signal('SIGKILL'));
  }

  /** Rejects if the worker ends before it listens. After that it is replaced. */
  start(pauseMs = REPLACE_AFTER_MS.least): Promise<Listening> {
    const worker = cluster.fork();
    const startedMs = performance.now();
    return new Promise((resolve, reject) => {
      let failure: Error | undefined;
      // Unlike `exit`, this comes after the worker's last message, and also if it could not be spawned.
      const closed = new Promise<[number | null, string | null]>((done) => {
        worker.process.on('close', (...end) => done(end));
      });
      this.#exits.set(worker, closed);
      worker.on('error', (err) => this.logger.error({ err }, 'A worker failed'));
      worker.on('message', (message: ToPrimary) => {
        if (message.type === 'online') {
          this.#metrics.add(worker);
          tell(worker, { type: 'settings', settings: this.settings });
        } else if (message.type === 'scrape') {
          void this.#scrape().then((text) => tell(worker, { type: 'scraped', id: message.id, text }));
        } else if (message.type === 'failed') {
          const { problems, portInUse } = message;
          failure = portInUse ? new CommandFailure(problems.join()) : new ConfigError([...problems]);
        } else if (message.type === 'listening') {
          this.#listening.add(worker);
          this.#expectAt(message.relay);
          resolve(message.relay);
        }
      });
      void closed.then(([code, signal]) => {
        this.#exits.delete(worker);
        const listened = this.#listening.delete(worker);
        if (!listened && !this.#closed && GROUP_SIGNALS.has(signal ?? '')) resolve(this.start(pauseMs));
        reject(failure ?? new CommandFailure(`a worker ended before it listened (${signal ?? `exit code ${code}`})`));
        if (!listened || this.#closed) return;
        this.logger.error({ worker: worker.process.pid, code, signal }, 'A worker has ended, and is replaced');
        this.#replace(performance.now() - startedMs > STEADY_MS ? REPLACE_AFTER_MS.least : pauseMs);
      });
    });
  }

  reloadPlans(): Promise<void> {
    // As a message, since SIGHUP would end a worker that is still loading.
    for (const worker of this.#exits.keys()) tell(worker, { type: 'reload' });
    return Promise.resolve();
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const timer of this.#timers) clearTimeout(timer);
    this.#signal('SIGTERM');
    const cutOff = setTimeout(() => this.#signal('SIGKILL'), STOP_MS);
    await Promise.all(this.#exits.values());
    clearTimeout(cutOff);
  }

  #signal(signal: NodeJS.Signals): void {
    for (const worker of this.#exits.keys()) worker.process.kill(signal);
  }

  /** A port of 0 is another one once no worker has held it. */
  #expectAt({ url, webSocketUrl }: Listening): void {
    const address = `${url} ${webSocketUrl ?? ''}`;
    if (address !== (this.#address ??= address)) this.#giveUp();
  }

  /** A supervisor sees only this process, so it ends as a relay without workers would have. */
  #giveUp(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.logger.error('No worker is left on the port, so the relay stops');
    process.exitCode = EXIT.failed;
    process.kill(process.pid, 'SIGTERM');
  }

  /** A plugin's metric may name an aggregator that does not exist. */
  #scrape(): Promise<string> {
    return this.#metrics.text().catch((err: unknown) => {
      this.logger.error({ err }, "The workers' metrics could not be merged");
      return '';
    });
  }

  #replace(pauseMs: number): void {
    const nextMs = Math.min(2 * pauseMs, REPLACE_AFTER_MS.most);
    const timer = setTimeout(() => {
      this.#timers.delete(timer);
      this.start(nextMs).catch((err: unknown) => {
        if (this.#closed) return;
        this.logger.error({ err }, 'A worker could not be replaced');
        if (this.#listening.size === 0) this.#giveUp();
        else this.#replace(nextMs);
      });
    }, pauseMs);
    this.#timers.add(timer);
  }
}

/** Serves the relay from `WORKERS` processes. This one serves no request itself. */
export const startWorkers: Serve = async ({ config, settings, logger }) => {
  if (!cluster.isPrimary)
    throw new ConfigError(['WORKERS must be 1 under a process manager that runs its own cluster']);
  // JSON has no Infinity, which a gauge can have.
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
