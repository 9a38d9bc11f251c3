import type { Logger } from 'pino';
import { collectDefaultMetrics, Registry } from 'prom-client';

export interface Clock {
  /** Milliseconds since the epoch. */
  now(): number;
}

/** What every part is handed, so that none reads a global and two relays can share a process. */
export interface Runtime {
  logger: Logger;
  registry: Registry;
  clock: Clock;
}

/** On the real clock, with the metrics of the process. */
export function processRuntime(logger: Logger, registry = new Registry()): Runtime {
  collectDefaultMetrics({ register: registry, prefix: 'rpc_relay_' });
  return { logger, registry, clock: Date };
}
