// This folder has what every part of the relay uses to observe itself: the logger, the metrics registry and the clock.
import type { Logger } from 'pino';
import { collectDefaultMetrics, Registry } from 'prom-client';
import { MonotonicClock } from './monotonic-clock.js';

export interface Clock {
  /** Milliseconds since the epoch. */
  now(): number;
  /** Tells the clock the time of the mirror's newest block, which can confirm a jump of the wall clock. */
  observeNetworkTime?(blockTimeMs: number): void;
  /**
   * Tells the clock that a consensus node's time is ahead of it (`forwards`) or behind it (`backwards`). If the wall
   * clock has jumped in that direction, the clock follows the jump and returns true.
   */
  confirmStep?(direction: 'forwards' | 'backwards'): boolean;
}

/**
 * The services that are passed to every part of the relay. No part reads a global, so two relays can share a process.
 */
export interface Runtime {
  logger: Logger;
  registry: Registry;
  clock: Clock;
}

/** The runtime of a real relay: the monotonic clock, and a registry that includes Node.js's process metrics. */
export function processRuntime(logger: Logger, registry = new Registry()): Runtime {
  collectDefaultMetrics({ register: registry, prefix: 'rpc_relay_' });
  return { logger, registry, clock: new MonotonicClock(logger) };
}
