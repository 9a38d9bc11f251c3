import type { Logger } from 'pino';
import type { Registry } from 'prom-client';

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
