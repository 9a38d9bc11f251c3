import { Counter, Gauge, Histogram } from 'prom-client';
import { ErrorCode } from '../rpc/errors.js';
import type { Runtime } from '../telemetry/runtime.js';
import type { Failure } from './pool/failure.js';
import { MAX_AGE_MS } from './pool/outcomes.js';
import type { Pool } from './pool/pool.js';
import type { Entry, Queue } from './pool/queue.js';

/** Why a transaction left the pool without running. The last three are not the sender's fault, and raise an alert. */
const DROP_REASONS = ['replaced', 'nonce_gap', 'invalid', 'budget', 'expired', 'network', 'unavailable'] as const;
type DropReason = (typeof DROP_REASONS)[number];

/** Classifies a dropped transaction. `nextNonce` is the nonce that the network expects from its sender. */
function dropReason(
  entry: Entry,
  failure: Failure,
  { nextNonce, nowMs }: { nextNonce: number; nowMs: number },
): DropReason {
  if (failure.superseded) return 'replaced';
  if (failure.code === ErrorCode.hbarLimit) return 'budget';
  if (failure.code === ErrorCode.unavailable) return 'unavailable';
  // The relay gave up retrying: the transaction is dropped with the failure of its last attempt.
  if (failure === entry.retry?.failure) return 'network';
  if (failure.code !== ErrorCode.refused) return 'invalid';
  if (entry.nonce > nextNonce) return 'nonce_gap';
  if (nowMs < entry.admittedAtMs + MAX_AGE_MS) return 'invalid';
  return entry.retry?.failure.code === ErrorCode.hbarLimit ? 'budget' : 'expired';
}

/**
 * Returns how long the queue's first transaction has been waiting for the relay or the network. Returns 0 if it waits
 * for something that its sender controls, such as an earlier nonce or room in a spending limit.
 */
function waitedMs({ entries, nextNonce, advancedAtMs }: Queue, nowMs: number): number {
  const first = entries.find(({ nonce }) => nonce === nextNonce);
  if (!first) return 0;
  const { submission, retry, upload } = first;
  const awaitsBudget = submission?.phase === 'awaiting budget' || retry?.failure.code === ErrorCode.hbarLimit;
  // Uploading large call data as a file can take minutes, even when every step succeeds.
  const isUploading = upload !== undefined && retry === undefined;
  // The time that the transaction spent behind the sender's earlier nonces does not count.
  return awaitsBudget || isUploading ? 0 : Math.max(0, nowMs - Math.max(first.admittedAtMs, advancedAtMs));
}

/** Registers the metrics that show whether accepted transactions run. */
export function poolMetrics(pool: Pool, { registry, clock }: Runtime): void {
  const dropped = new Counter({
    name: 'rpc_relay_transactions_dropped_total',
    help: 'Transactions that left the pool without running',
    labelNames: ['reason'],
    registers: [registry],
  });
  // Start at zero. Prometheus sees no increase in a series that first appears with the value 1.
  for (const reason of DROP_REASONS) dropped.inc({ reason }, 0);
  const executed = new Histogram({
    name: 'rpc_relay_transaction_seconds',
    help: "Seconds from a transaction's arrival until the relay knew that it had run",
    buckets: [1, 2, 3, 4, 5, 6, 8, 10, 15, 30, 60, 120, 300, 600],
    registers: [registry],
  });
  pool.events.on('change', (sender, { ended }) => {
    const nowMs = clock.now();
    for (const { entry, outcome } of ended) {
      if (outcome === 'executed') {
        executed.observe((nowMs - entry.admittedAtMs) / 1000);
      } else {
        const nextNonce = pool.lastSeen(sender)?.nextNonce ?? entry.nonce;
        dropped.inc({ reason: dropReason(entry, outcome, { nextNonce, nowMs }) });
      }
    }
  });

  const oldest: Gauge = new Gauge({
    name: 'rpc_relay_oldest_queued_transaction_seconds',
    help: 'The longest that a transaction has now waited to run, not counting waits for an earlier nonce or the budget',
    // Each queue belongs to one worker process, which is the only one to report it.
    aggregator: 'max',
    registers: [registry],
    collect() {
      const own = pool.copies.active().filter(([, { owner }]) => owner === pool.replicaId);
      oldest.set(own.reduce((longest, [, queue]) => Math.max(longest, waitedMs(queue, clock.now())), 0) / 1000);
    },
  });
}
