import type { Spender } from '../../budget/plans/spending-plan.js';
import type { Failure } from '../pool/failure.js';

/** What all queues hold together, under `transactions`, `gapped` (behind a missing nonce), `bytes` and `plan:<id>`. */
export type Usage = Record<string, number | undefined>;

/** How long a queue waits for its owner's next sign of life before another replica may take it. */
export const QUEUE_LEASE_MS = 4000;
/** How long a sender's used nonces are remembered once its queue is empty. */
export const IDLE_QUEUE_TTL_MS = 900_000;
export const MAX_ARRIVALS = 10_000;

/** What is known of a transaction by its hash. */
export type TransactionRecord =
  | { state: 'pending'; raw: string; spender?: Spender }
  | { state: 'executed'; raw: string }
  | { state: 'failed'; failure: Failure };

export interface StoredQueue {
  version: string;
  text: string;
}

export interface Commit {
  sender: string;
  /** The version that was loaded, if there was one. */
  expectedVersion: string | undefined;
  queue: StoredQueue;
  /** Whether the queue has work, and so needs an owner. */
  active: boolean;
  /** A sum that grows must stay within its limit. */
  usage: { name: string; change: number; limit?: number }[];
  /** One without `ttlMs` stays until it is overwritten. `arrives` announces it to filters and subscriptions. */
  records: { hash: string; text: string; ttlMs?: number; arrives?: boolean }[];
}

/** Where queues live. Over Redis, any call may throw UnavailableError. */
export interface PoolStore {
  /** `epoch` changes whenever the store may have lost writes. */
  load(sender: string): Promise<{ epoch: string; queue?: StoredQueue }>;
  /** Writes all of it or nothing. `full` names the sum that would pass its limit. A newly active queue gets a lease. */
  commit(commit: Commit): Promise<'written' | 'conflict' | { full: string }>;
  record(hash: string): Promise<string | undefined>;
  /** Renews the leases of these senders' queues, and takes and names some queues whose lease has run out. */
  heartbeat(senders: string[]): Promise<{ epoch: string; orphans: string[] }>;
  /** Ends these leases at once. */
  handOver(senders: string[]): Promise<void>;
  activeSenders(): Promise<string[]>;
  usage(): Promise<{ transactions: number; gapped: number; bytes: number }>;
  arrivals(cursor?: string): Promise<{ hashes: string[]; cursor: string }>;
  /** A number that no other recent caller got. */
  ticket(): Promise<number>;
  /** Counts a transaction that is to follow an undecided one, and gives the count. It starts over after a second. */
  countFollower(): Promise<number>;
}
