import cluster from 'node:cluster';
import { Registry } from 'prom-client';
import { ConfigError } from '../../config/config-error.js';
import { loadConfig } from '../../config/load-config.js';
import { PortError } from '../../config/port-error.js';
import { createRelay } from '../../relay.js';
import type { RunningRelay } from '../../server/running-relay.js';
import { createLogger } from '../../telemetry/logger.js';
import { processRuntime } from '../../telemetry/runtime.js';
import { EXIT, exitSoon } from '../exit.js';
import { tuneV8 } from '../tune-v8.js';
import type { ToPrimary, ToWorker } from './messages.js';

/** An error means that the primary has gone, upon which Node.js ends this process. */
const tell = (message: ToPrimary): void => void cluster.worker?.send(message, () => undefined);

function on<Type extends ToWorker['type']>(type: Type, hear: (message: ToWorker & { type: Type }) => void): void {
  process.on('message', (message: ToWorker) => message.type === type && hear(message as ToWorker & { type: Type }));
}

/** A scrape reaches any one worker, and gets the metrics of all. */
class WorkerRegistry extends Registry {
  readonly #scrapes = new Map<number, (text: string) => void>();
  #lastId = 0;

  constructor() {
    super();
    on('collect', ({ id }) => {
      // The primary goes on without a worker that does not answer.
      this.getMetricsAsJSON().then(
        (metrics) => tell({ type: 'collected', id, metrics }),
        () => undefined,
      );
    });
    on('scraped', ({ id, text }) => {
      this.#scrapes.get(id)?.(text);
      this.#scrapes.delete(id);
    });
  }

  override metrics(): Promise<string> {
    const id = ++this.#lastId;
    tell({ type: 'scrape', id });
    return new Promise((resolve) => this.#scrapes.set(id, resolve));
  }
}

async function start(): Promise<RunningRelay> {
  const registry = new WorkerRegistry();
  // The primary read them, so a worker that replaces another is not affected by a later edit of the file.
  const { settings } = await new Promise<{ settings: Record<string, string> }>((resolve) => {
    on('settings', resolve);
    tell({ type: 'online' });
  });
  const config = loadConfig(settings);
  const logger = await createLogger({ level: config.LOG_LEVEL, pretty: config.PRETTY_LOGS_ENABLED });
  return createRelay(config, processRuntime(logger, registry));
}

/** One of the processes of `WORKERS`: a replica that shares its port. */
export async function runWorker(): Promise<void> {
  // A terminal's signal comes twice, the second time from the primary. So only the primary's exit cuts a stop short.
  const stopped = new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
  const starting = start();
  const reload = (): void => void starting.then((relay) => relay.reloadPlans()).catch(() => undefined);
  process.on('SIGHUP', reload);
  on('reload', reload);
  try {
    const relay = await starting;
    const { url, webSocketUrl, budgetSummary } = relay;
    tuneV8();
    tell({ type: 'listening', relay: { url, webSocketUrl, budgetSummary } });
    await stopped;
    await relay.close();
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    tell({ type: 'failed', problems: error.problems, portInUse: error instanceof PortError && error.inUse });
    process.exitCode = EXIT.badInput;
  }
  cluster.worker?.disconnect();
  exitSoon();
}
