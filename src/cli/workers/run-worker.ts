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

/**
 * Sends a message to the primary. Errors are ignored: they mean that the primary has exited, in which case Node.js
 * terminates this worker anyway.
 */
const sendToPrimary = (message: ToPrimary): void => void cluster.worker?.send(message, () => undefined);

function on<Type extends ToWorker['type']>(type: Type, handler: (message: ToWorker & { type: Type }) => void): void {
  process.on('message', (message: ToWorker) => message.type === type && handler(message as ToWorker & { type: Type }));
}

/**
 * A metrics registry whose `metrics()` returns the merged metrics of all workers, which it requests from the primary.
 * This is needed because each Prometheus scrape reaches only one, arbitrary worker.
 */
class WorkerRegistry extends Registry {
  readonly #pendingScrapes = new Map<number, (text: string) => void>();
  #lastId = 0;

  constructor() {
    super();
    on('collect', ({ id }) => {
      // If collecting fails, send no reply. The primary times out and uses this worker's last reported metrics.
      this.getMetricsAsJSON().then(
        (metrics) => sendToPrimary({ type: 'collected', id, metrics }),
        () => undefined,
      );
    });
    on('scraped', ({ id, text }) => {
      this.#pendingScrapes.get(id)?.(text);
      this.#pendingScrapes.delete(id);
    });
  }

  override metrics(): Promise<string> {
    const id = ++this.#lastId;
    sendToPrimary({ type: 'scrape', id });
    return new Promise((resolve) => this.#pendingScrapes.set(id, resolve));
  }
}

async function start(): Promise<RunningRelay> {
  const registry = new WorkerRegistry();
  // Get the settings from the primary instead of reading the file. A replacement worker then has the same settings as
  // the others, even if the file has been edited since startup.
  const { settings } = await new Promise<{ settings: Record<string, string> }>((resolve) => {
    on('settings', resolve);
    sendToPrimary({ type: 'online' });
  });
  const config = loadConfig(settings);
  const logger = await createLogger({ level: config.LOG_LEVEL, pretty: config.PRETTY_LOGS_ENABLED });
  return createRelay(config, processRuntime(logger, registry));
}

/** Runs a worker process: a complete relay replica that shares its port with the other workers. */
export async function runWorker(): Promise<void> {
  // Ignore repeated signals instead of exiting at once. On Ctrl-C a worker gets two: one from the terminal and one from
  // the primary process. Only the primary can cut a graceful shutdown short, by exiting or killing the worker.
  const stopped = new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
  const starting = start();
  const reload = (): void => void starting.then((relay) => relay.reloadPlans()).catch(() => undefined);
  process.on('SIGHUP', reload);
  on('reload', reload);
  try {
    const relay = await starting;
    const { url, webSocketUrl, budgetSummary } = relay;
    tuneV8();
    sendToPrimary({ type: 'listening', relay: { url, webSocketUrl, budgetSummary } });
    await stopped;
    await relay.close();
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    sendToPrimary({ type: 'failed', problems: error.problems, portInUse: error instanceof PortError && error.inUse });
    process.exitCode = EXIT.badInput;
  }
  cluster.worker?.disconnect();
  exitSoon();
}
