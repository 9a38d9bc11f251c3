import type { MetricObjectWithValues, MetricValue } from 'prom-client';
import type { RunningRelay } from '../../server/running-relay.js';

/**
 * The hidden option of `serve` that marks a process as one of our workers. `cluster.isWorker` cannot be used for this,
 * because it is also true under a process manager such as PM2.
 */
export const WORKER_FLAG = '--as-worker';

export type Metrics = MetricObjectWithValues<MetricValue<string>>[];
export type Listening = Pick<RunningRelay, 'url' | 'webSocketUrl' | 'budgetSummary'>;

/** The IPC messages that the primary process sends to a worker. */
export type ToWorker =
  | { type: 'settings'; settings: Record<string, string> }
  | { type: 'reload' }
  | { type: 'collect'; id: number }
  | { type: 'scraped'; id: number; text: string };

/** The IPC messages that a worker sends to the primary process. */
export type ToPrimary =
  | { type: 'online' }
  | { type: 'listening'; relay: Listening }
  | { type: 'failed'; problems: readonly string[]; portInUse: boolean }
  | { type: 'scrape'; id: number }
  | { type: 'collected'; id: number; metrics: Metrics };
