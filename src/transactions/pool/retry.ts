import type { Change } from './events.js';
import type { Failure } from './failure.js';
import { drop } from './outcomes.js';
import type { Entry, Retry } from './queue.js';

const MAX_PAID_ATTEMPTS = 3;
/** How long a transaction is retried while the network throttles it. */
const MAX_THROTTLED_MS = 120_000;
/**
 * Hedera charges for each byte of a rejected transaction. Above this size, an attempt costs more than about a cent, so
 * a throttled transaction gets only `MAX_PAID_ATTEMPTS` attempts.
 */
const LARGE_TRANSACTION_BYTES = 2048;

const BACKOFF_MS = {
  /**
   * For failures that cost nothing. The first retries go to another node almost at once, so `longest` matters only
   * while every node refuses.
   */
  free: { first: 50, factor: 2, longest: 3000 },
  paid: { first: 1000, factor: 4, longest: 4000 },
  throttled: { first: 1000, factor: 2, longest: 16_000 },
};

interface FailedAttempt {
  failure: Failure;
  /** The nodes that the failed attempt was sent to. The next attempt avoids them. */
  nodes: string[];
  /** Whether the attempt cost the operator a fee. `throttled` means that it did, and that the cause is temporary. */
  cost: keyof typeof BACKOFF_MS;
}

function backoffMs(cost: FailedAttempt['cost'], earlierAttempts: number): number {
  const { first, factor, longest } = BACKOFF_MS[cost];
  return Math.min(first * factor ** earlierAttempts, longest);
}

/**
 * Shortens a backoff by up to half, so that transactions which failed together do not retry together. The randomness
 * comes from the transaction's hash, which keeps the state machine deterministic.
 */
function withJitter(delayMs: number, { hash }: Entry, attempt: number): number {
  const offset = 2 + 2 * (attempt % 32);
  const randomByte = parseInt(hash.slice(offset, offset + 2), 16);
  return Math.ceil(delayMs * (1 - randomByte / 512));
}

/**
 * Schedules the next attempt to send a transaction. Drops the transaction instead if too many of its attempts have cost
 * the operator a fee.
 */
export function retry(change: Change, entry: Entry, { failure, nodes, cost }: FailedAttempt): Retry {
  const { nowMs } = change;
  const next: Retry = { freeAttempts: 0, paidAttempts: 0, feeRaises: 0, ...entry.retry, atMs: nowMs, failure, nodes };
  entry.retry = next;

  if (cost === 'free') {
    next.atMs += withJitter(backoffMs('free', next.freeAttempts), entry, next.freeAttempts);
    next.freeAttempts++;
    return next;
  }

  next.freeAttempts = 0;
  if (cost === 'throttled' && entry.bytes <= LARGE_TRANSACTION_BYTES) {
    const { attempts, sinceMs } = next.throttled ?? { attempts: 0, sinceMs: nowMs };
    next.throttled = { attempts: attempts + 1, sinceMs };
    next.atMs += withJitter(backoffMs('throttled', attempts), entry, attempts);
    if (next.atMs > sinceMs + MAX_THROTTLED_MS) drop(change, entry, failure);
  } else {
    next.atMs += backoffMs('paid', next.paidAttempts);
    if (++next.paidAttempts >= MAX_PAID_ATTEMPTS) drop(change, entry, failure);
  }
  return next;
}
